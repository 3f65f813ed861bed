// The remote tier against ioredis alone, on a Redis on loopback.
import type { Redis } from 'ioredis';
import { TierCache } from 'tiercache';
import { RedisTier } from 'tiercache/redis';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, median } from './harness/isolate';
import { isMissing, requirePeer } from './harness/peers';
import { figureCells, ratioCells, runsAlone, speedOfRuns, spreadOfRuns } from './harness/runs';
import { nanosInFlight, startServer } from './harness/servers';
import { formatNumber, printTable, say } from './harness/table';
import { type Member, serve, takeTurns, withTeam } from './harness/team';
import { tierSize } from './subjects';
import { keyOf, newValue } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const ENTRIES = 100_000;
const CALLS_PER_TURN = 5000;
const TURNS = 21;
// The local copies have settled on the popular keys by then.
const WARM_UP_CALLS_PER_KEY = 3;
const IN_FLIGHT = 64;
const WRITE_EVERY = 20;
const LOCAL_SHARE = 0.2;
const INVALIDATIONS = 2000;

const SUBJECTS = ['RedisTier', 'ioredis', 'ioredis, auto-pipelining'] as const;

async function connect(port: number, enableAutoPipelining: boolean = false): Promise<Redis> {
  return new (requirePeer<typeof import('ioredis')>('ioredis').Redis)(port, '127.0.0.1', {
    enableAutoPipelining,
  });
}

interface Job {
  subject: (typeof SUBJECTS)[number];
  port: number;
  entries: number;
}

interface RemoteStore {
  get(key: string): Promise<unknown>;
  set(key: string, value: string): Promise<unknown>;
}

async function openFilled({ subject, port, entries }: Job): Promise<RemoteStore> {
  const client = await connect(port, subject === 'ioredis, auto-pipelining');
  const local = { fast: tierSize(entries * 120), maxEntries: Math.ceil(entries * LOCAL_SHARE) };
  const store: RemoteStore =
    subject === 'RedisTier'
      ? await RedisTier.connect(new TierCache<string>(local), client)
      : client;
  await nanosInFlight(entries, 4 * IN_FLIGHT, (id) => store.set(keyOf(id), newValue(id)));
  return store;
}

/** Takes a number of calls, and gives the nanoseconds of each. */
function prepareClient(job: Job): (calls: number) => Promise<number> {
  const opening = openFilled(job);
  const keys = new ZipfKeys(job.entries, 0.99);
  return async (calls) => {
    const [store, ids] = [await opening, keys.draw(calls)];
    return nanosInFlight(calls, IN_FLIGHT, (step) =>
      step % WRITE_EVERY === 0
        ? store.set(keyOf(ids[step]), newValue(step))
        : store.get(keyOf(ids[step])),
    );
  };
}

/** The nanoseconds of a call in each turn, for each of SUBJECTS. Each has a process and a Redis. */
export async function measureThroughput(scale: number): Promise<number[][]> {
  const [entries, calls] = [ENTRIES, CALLS_PER_TURN].map((count) => Math.ceil(count * scale));
  const jobs: Job[] = [];
  for (const subject of SUBJECTS)
    jobs.push({ subject, port: (await startServer('redis-server')).port, entries });
  return withTeam(__filename, jobs, async (clients: Member<number, number>[]) => {
    const [tier, ...plain] = clients;
    await Promise.all([
      tier.ask(WARM_UP_CALLS_PER_KEY * entries),
      ...plain.map((client) => client.ask(4 * calls)),
    ]);
    return takeTurns(clients, TURNS, (client) => client.ask(calls));
  });
}

// From before one host's set until the other's copy is gone.
export async function measureInvalidation(): Promise<Figures<'median' | 'tail'>> {
  const { port } = await startServer('redis-server');
  const clients = await Promise.all([connect(port), connect(port)]);
  const stores = clients.map(() => new TierCache<number>());
  const [writer, reader] = await Promise.all(
    clients.map((client, at) => RedisTier.connect(stores[at], client)),
  );
  const micros: number[] = [];
  await writer.set('key', 0);
  while (micros.length < INVALIDATIONS) {
    while (!stores[1].has('key')) await reader.get('key');
    const start = performance.now();
    const writing = writer.set('key', start);
    while (stores[1].has('key')) await new Promise(setImmediate);
    micros.push(1000 * (performance.now() - start));
    await writing;
  }
  for (const client of clients) client.disconnect();
  micros.sort((a, b) => a - b);
  return { median: micros[INVALIDATIONS / 2], tail: micros[INVALIDATIONS * 0.99] };
}

function run({ scale, repeats }: Settings): void {
  if (isMissing('ioredis', 'redis-server')) return;
  say(
    `Zipf 0.99, 5% writes, ${IN_FLIGHT} calls in flight, copies of ${100 * LOCAL_SHARE}% of the keys`,
  );
  const [runs] = runsAlone(__filename, measureThroughput, [scale], repeats);
  const nanos = SUBJECTS.map((_, at) => runs.map((turns) => turns[at]));
  printTable(
    ['Client', 'Calls a second', 'RedisTier against it', 'Spread'],
    SUBJECTS.map((subject, at) => [
      subject,
      formatNumber(1e9 / median(nanos[at].map(median))),
      ...ratioCells(speedOfRuns(nanos[0], nanos[at])),
    ]),
  );
  const [delays] = runsAlone(__filename, measureInvalidation, [null], repeats);
  printTable(
    ['An invalidation arrives', 'µs', 'Spread'],
    [
      ['Median', ...figureCells(spreadOfRuns(delays.map((delay) => delay.median)))],
      ['99th percentile', ...figureCells(spreadOfRuns(delays.map((delay) => delay.tail)))],
    ],
  );
}

export const redis: Benchmark = {
  name: 'redis',
  summary: 'the remote tier against ioredis alone',
  repeats: 5,
  run,
};

if (require.main === module) serve(prepareClient);
