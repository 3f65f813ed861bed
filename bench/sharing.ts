// How reads of a named cache scale over processes.
import { TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, median } from './harness/isolate';
import { TURNS, sumOf } from './harness/pairs';
import { figureCells, ratioCells, runsAlone, spreadOfRuns } from './harness/runs';
import { printTable } from './harness/table';
import { type Member, serve, sharedNow, takeTurns, withTeam } from './harness/team';
import { loadAll, tierSize } from './subjects';
import { keyOf } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const ENTRIES = 1_000_000;
const TIMED_MILLIS = 25;
// Both readers have woken by then.
const LEAD_IN_MILLIS = 10;
const BATCH = 100;

interface Job {
  name: string;
  entries: number;
  reader: number;
}

/** Takes the start of a turn on the shared clock, and gives the reads a second in it. */
type Reader = Member<number, number>;

function prepareReader({ name, entries, reader }: Job): (start: number) => number {
  const cache = new TierCache<string>({ name });
  const ids = new ZipfKeys(entries, 0.99).draw(2 * entries);
  // The readers keep apart, or one would find each entry where the other had just fetched it.
  const own = ids.subarray(reader * entries, (reader + 1) * entries);
  let next = 0;
  const readUntil = (end: number): number => {
    const first = next;
    while (sharedNow() < end)
      for (let step = 0; step < BATCH; step++) cache.get(keyOf(own[next++ % entries]));
    return next - first;
  };
  // A process's first touch of each shared page is a fault, which would slow its early turns.
  for (const id of own) cache.get(keyOf(id));
  return (start) => {
    readUntil(start);
    return (1000 * readUntil(start + TIMED_MILLIS)) / TIMED_MILLIS;
  };
}

async function readsPerSecond(readers: readonly Reader[]): Promise<number> {
  const start = sharedNow() + LEAD_IN_MILLIS;
  return sumOf(await Promise.all(readers.map((reader) => reader.ask(start))));
}

export function measureSharing(entries: number): Promise<Figures<'one' | 'gain'>> {
  const name = `bench-${process.pid}`;
  const cache = new TierCache<string>({ name, fast: tierSize(entries * 600) });
  loadAll(cache, entries);
  const jobs = [0, 1].map((reader): Job => ({ name, entries, reader }));
  return withTeam(__filename, jobs, async (readers: Reader[]) => {
    // Each is also timed alone, as one may be the faster by luck.
    const teams = [[readers[0]], [readers[1]], readers];
    const [first, second, both] = await takeTurns(teams, TURNS, readsPerSecond);
    const alone = first.map((rate, turn) => (rate + second[turn]) / 2);
    return { one: median(alone), gain: median(both.map((rate, turn) => rate / alone[turn])) };
  }).finally(() => cache.close());
}

function run({ scale, repeats }: Settings): void {
  const [runs] = runsAlone(__filename, measureSharing, [Math.round(ENTRIES * scale)], repeats);
  printTable(
    ['Figure', 'Value', 'Spread'],
    [
      ['Reads a second, one process', ...figureCells(spreadOfRuns(runs.map(({ one }) => one)))],
      ['Two processes, against one', ...ratioCells(spreadOfRuns(runs.map(({ gain }) => gain)))],
    ],
  );
}

export const sharing: Benchmark = {
  name: 'sharing',
  summary: 'reads from two processes, against one',
  repeats: 5,
  run,
};

if (require.main === module) serve(prepareReader);
