// A named cache: how reads scale over processes, and how soon writers resume after a death.
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, measureInTurns, median } from './harness/isolate';
import { formatNumber, printTable } from './harness/table';
import { loadAll, tierSize } from './subjects';
import { keyOf, newValue } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const ENTRIES = 1_000_000;
const READ_MILLIS = 1500;
const DEATHS = 7;

interface Job {
  name: string;
  entries: number;
  role: 'reader' | 'writer';
}

function serve({ name, entries, role }: Job): void {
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
  if (role === 'reader') read(READ_MILLIS);
  process.on('message', () => process.send?.(read(READ_MILLIS)));
  process.send?.('ready');
  for (let step = 0; role === 'writer'; step++)
    cache.set(keyOf(ids[step % ids.length]), newValue(step));
}

async function start(job: Job): Promise<ChildProcess> {
  const child = fork(__filename, [JSON.stringify(job)], { execArgv: [] });
  await once(child, 'message');
  return child;
}

async function readsPerSecond(readers: readonly ChildProcess[]): Promise<number> {
  const rates = await Promise.all(
    readers.map((reader) => (reader.send('read'), once(reader, 'message'))),
  );
  return rates.reduce((total, [rate]) => total + (rate as number), 0);
}

// From the signal to the end of the first write after it, of a death that left a repair to do.
async function millisToResume(cache: TierCache<string>, job: Job): Promise<number> {
  for (;;) {
    const writer = await start(job);
    await sleep(300);
    const { repairs } = cache.stats();
    const killed = performance.now();
    writer.kill('SIGKILL');
    let resumed = 0;
    for (let last = killed, longest = 0; last < killed + 300;) {
      cache.set(keyOf(0), newValue(0));
      const now = performance.now();
      if (now - last > longest) [longest, resumed] = [now - last, now - killed];
      last = now;
    }
    if (cache.stats().repairs > repairs) return resumed;
  }
}

export async function measureSharing(
  entries: number,
): Promise<Figures<'one' | 'two' | 'resume' | 'slowest'>> {
  const name = `bench-${process.pid}`;
  const cache = new TierCache<string>({ name, fast: tierSize(entries * 600) });
  loadAll(cache, entries);
  const readers = await Promise.all([0, 1].map(() => start({ name, entries, role: 'reader' })));
  const one = await readsPerSecond(readers.slice(1));
  const two = await readsPerSecond(readers);
  for (const reader of readers) reader.kill();
  const times: number[] = [];
  while (times.length < DEATHS)
    times.push(await millisToResume(cache, { name, entries, role: 'writer' }));
  return { one, two, resume: median(times), slowest: Math.max(...times) };
}

function run({ scale, repeats }: Settings): void {
  const [{ one, two, resume, slowest }] = measureInTurns(
    __filename,
    measureSharing,
    [Math.round(ENTRIES * scale)],
    repeats,
  );
  printTable(
    ['Figure', 'Value'],
    [
      ['Reads a second, one process', formatNumber(one)],
      ['Two processes, against one', `${formatNumber(two / one, 2)}×`],
      ['Writers resume after a death, median ms', formatNumber(resume)],
      [`The slowest of ${DEATHS}, ms`, formatNumber(slowest)],
    ],
  );
}

export const sharing: Benchmark = {
  name: 'sharing',
  summary: 'reads from two processes, and recovery from a kill',
  repeats: 3,
  run,
};

if (require.main === module) serve(JSON.parse(process.argv[2]) as Job);
