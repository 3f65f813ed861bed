// How reads of a named cache scale over processes.
import { TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, measureInTurns } from './harness/isolate';
import { type Member, serve, withTeam } from './harness/team';
import { formatNumber, formatRatio, printTable } from './harness/table';
import { loadAll, tierSize } from './subjects';
import { keyOf } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const ENTRIES = 1_000_000;
const READ_MILLIS = 1500;

interface Job {
  name: string;
  entries: number;
}

function prepareReader({ name, entries }: Job): (milliseconds: number) => number {
  const cache = new TierCache<string>({ name });
  const ids = new ZipfKeys(entries, 0.99).draw(2 * entries);
  const read = (milliseconds: number): number => {
    let calls = 0;
    for (const end = performance.now() + milliseconds; performance.now() < end;) {
      for (let step = 0; step < 1000; step++)
        cache.get(keyOf(ids[(process.pid * 7919 + calls++) % ids.length]));
    }
    return (calls / milliseconds) * 1000;
  };
  read(READ_MILLIS);
  return read;
}

async function readsPerSecond(readers: readonly Member<number, number>[]): Promise<number> {
  const rates = await Promise.all(readers.map((reader) => reader.ask(READ_MILLIS)));
  return rates.reduce((total, rate) => total + rate);
}

export function measureSharing(entries: number): Promise<Figures<'one' | 'two'>> {
  const job: Job = { name: `bench-${process.pid}`, entries };
  const cache = new TierCache<string>({ name: job.name, fast: tierSize(entries * 600) });
  loadAll(cache, entries);
  return withTeam(__filename, [job, job], async (readers: Member<number, number>[]) => ({
    one: await readsPerSecond(readers.slice(1)),
    two: await readsPerSecond(readers),
  })).finally(() => cache.close());
}

function run({ scale, repeats }: Settings): void {
  const [{ one, two }] = measureInTurns(
    __filename,
    measureSharing,
    [Math.round(ENTRIES * scale)],
    repeats,
  );
  printTable(
    ['Figure', 'Value'],
    [
      ['Reads a second, one process', formatNumber(one)],
      ['Two processes, against one', formatRatio(two / one)],
    ],
  );
}

export const sharing: Benchmark = {
  name: 'sharing',
  summary: 'reads from two processes, against one',
  repeats: 3,
  run,
};

if (require.main === module) serve(prepareReader);
