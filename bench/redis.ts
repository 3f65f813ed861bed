// The remote tier against ioredis alone, on a Redis on loopback.
import type { Redis } from 'ioredis';
import { TierCache } from 'tiercache';
import { RedisTier } from 'tiercache/redis';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, measureInTurns } from './harness/isolate';
import { isMissing, requirePeer } from './harness/peers';
import { nanosInFlight, startServer } from './harness/servers';
import { formatNumber, printTable, say } from './harness/table';
import { tierSize } from './subjects';
import { keyOf, newValue } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const ENTRIES = 1_000_000;
const REQUESTS = 1_500_000;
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

export async function measureThroughput(trial: {
  subject: (typeof SUBJECTS)[number];
  scale: number;
}): Promise<Figures<'nanos'>> {
  const [entries, requests] = [ENTRIES, REQUESTS].map((count) => Math.round(count * trial.scale));
  const client = await connect(
    (await startServer('redis-server')).port,
    trial.subject === SUBJECTS[2],
  );
  const local = new TierCache<string>({
    fast: tierSize(entries * 120),
    maxEntries: Math.ceil(entries * LOCAL_SHARE),
  });
  const store: {
    get(key: string): Promise<unknown>;
    set(key: string, value: string): Promise<unknown>;
  } = trial.subject === 'RedisTier' ? await RedisTier.connect(local, client) : client;
  await nanosInFlight(entries, 4 * IN_FLIGHT, (id) => store.set(keyOf(id), newValue(id)));

  const keys = new ZipfKeys(entries, 0.99);
  const time = (ids: Int32Array): Promise<number> =>
    nanosInFlight(ids.length, IN_FLIGHT, (step) =>
      step % WRITE_EVERY === 0
        ? store.set(keyOf(ids[step]), newValue(step))
        : store.get(keyOf(ids[step])),
    );
  await time(keys.draw(trial.subject === 'RedisTier' ? 2 * requests : requests >> 4));
  const nanos = await time(keys.draw(requests));
  client.disconnect();
  return { nanos };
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
  const times = measureInTurns(
    __filename,
    measureThroughput,
    SUBJECTS.map((subject) => ({ subject, scale })),
    repeats,
  );
  printTable(
    ['Client', 'Calls a second', 'RedisTier against it'],
    SUBJECTS.map((subject, at) => [
      subject,
      formatNumber(1e9 / times[at].nanos),
      `${formatNumber(times[at].nanos / times[0].nanos, 2)}×`,
    ]),
  );
  const [{ median, tail }] = measureInTurns(__filename, measureInvalidation, [null], repeats);
  printTable(
    ['An invalidation arrives', 'µs'],
    [
      ['Median', formatNumber(median)],
      ['99th percentile', formatNumber(tail)],
    ],
  );
}

export const redis: Benchmark = {
  name: 'redis',
  summary: 'the remote tier against ioredis alone',
  repeats: 1,
  run,
};
