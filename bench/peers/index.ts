// tiercache beside lru-cache, lmdb, Redis and memcached, each in a process of its own.
import { readFileSync } from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Benchmark, Settings } from '../harness/benchmark';
import { type Figures, collectGarbage, measureInTurns, settledRss } from '../harness/isolate';
import { isMissing } from '../harness/peers';
import { nanosInFlight } from '../harness/servers';
import { formatNumber, formatRatio, printTable, say } from '../harness/table';
import { keyOf, newObject, newValue } from '../workload/entries';
import { ZipfKeys } from '../workload/zipf';
import { type Kind, PEERS, type PeerStore } from './stores';

const CASES: [entries: number, kind: Kind][] = [
  [10_000, 'string'],
  [1_000_000, 'string'],
  [1_000_000, 'Buffer'],
  [1_000_000, 'object'],
  [10_000_000, 'string'],
];
const REQUESTS = 1_000_000;
const IN_FLIGHT = 64;
const CALLS_PER_TURN = 500;

// Calls that are answered later are so much slower that fewer of them suffice.
const SHARE_IF_ASYNC = 0.1;

const VALUES = {
  string: newValue,
  Buffer: (id: number): Buffer => Buffer.from(newValue(id), 'latin1'),
  object: (id: number): object => newObject(id),
};

async function time(
  count: number,
  call: (step: number) => unknown,
  width: number = IN_FLIGHT,
): Promise<number> {
  const first = call(0);
  if (typeof (first as Promise<unknown> | undefined)?.then === 'function') {
    await first;
    return nanosInFlight(
      width === IN_FLIGHT ? Math.ceil(count * SHARE_IF_ASYNC) : count,
      width,
      call as (step: number) => Promise<unknown>,
    );
  }
  const start = performance.now();
  for (let step = 0; step < count;) {
    for (const end = Math.min(count, step + CALLS_PER_TURN); step < end; step++) call(step);
    await nextTurn();
  }
  return ((performance.now() - start) * 1e6) / count;
}

async function residentBytes({ pid }: Partial<PeerStore>): Promise<number> {
  return pid === undefined
    ? settledRss()
    : 1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
}

export async function measurePeer(trial: {
  peer: string;
  entries: number;
  kind: Kind;
  requests: number;
}): Promise<
  Figures<'get' | 'reused' | 'miss' | 'set' | 'evict' | 'bytes' | 'delay' | 'collection'>
> {
  const { entries, kind, requests } = trial;
  const valueOf = VALUES[kind];
  const ids = new ZipfKeys(entries, 0.99).draw(requests);
  const empty = await residentBytes({});
  const store = await PEERS[trial.peer].open(entries, kind);
  const before = store.pid === undefined ? empty : await residentBytes(store);
  await time(entries, (id) => store.set(keyOf(id), valueOf(id)), 16 * IN_FLIGHT);
  const bytes = ((await residentBytes(store)) - before) / entries;
  if (!(await store.get(keyOf(0)))) throw new Error(`${trial.peer} lost an entry.`);
  const start = performance.now();
  collectGarbage();
  const collection = performance.now() - start;

  await time(requests / 4, (step) => store.get(keyOf(ids[requests - 1 - step])));
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const get = await time(requests, (step) => store.get(keyOf(ids[step])));
  const miss = await time(requests, (step) => store.get(keyOf(entries + step)));
  const set = await time(requests, (step) => store.set(keyOf(ids[step]), valueOf(step)));
  delay.disable();
  const keys = new Map(Array.from(ids, (id) => [id, keyOf(id)]));
  const reusedKeys = Array.from(ids, (id) => keys.get(id) as string);
  await time(requests, (step) => store.get(reusedKeys[step]));
  const reused = await time(requests, (step) => store.get(reusedKeys[step]));
  await store.limit?.();
  const insert = (round: number): Promise<number> =>
    time(requests, (step) => store.set(keyOf(entries + round * requests + step), valueOf(step)));
  const evict = store.limit === undefined ? 0 : await insert(0).then(() => insert(1));
  await store.close?.();
  return { get, reused, miss, set, evict, bytes, delay: delay.max / 1e6, collection };
}

function run({ scale, repeats }: Settings): void {
  const names = Object.keys(PEERS).filter((name) => !isMissing(...PEERS[name].needs));
  say(
    `Nanoseconds a call, on Zipf 0.99. Servers, and lmdb's writes, have ${IN_FLIGHT} calls in flight.`,
  );
  for (const [size, kind] of CASES) {
    const [entries, requests] = [size, REQUESTS].map((count) =>
      Math.max(1000, 4 * Math.ceil((count * scale) / 4)),
    );
    const results = measureInTurns(
      __filename,
      measurePeer,
      names.map((peer) => ({ peer, entries, kind, requests })),
      repeats,
    );
    printTable(
      [
        `${formatNumber(entries)} ${kind}s`,
        'get',
        'Against tiercache',
        'get, reused key',
        'Miss',
        'set',
        'Evicting set',
        'Bytes an entry',
        'Longest loop delay, ms',
        'Full GC, ms',
      ],
      results.map((result, at) => [
        names[at],
        formatNumber(result.get),
        formatRatio(result.get / results[0].get),
        ...[
          result.reused,
          result.miss,
          result.set,
          result.evict,
          result.bytes,
          result.delay,
          result.collection,
        ].map((figure) => (figure === 0 ? '-' : formatNumber(figure))),
      ]),
    );
  }
}

export const peers: Benchmark = {
  name: 'peers',
  summary: 'lru-cache, lmdb, Redis and memcached, from 10,000 to 10 million entries',
  repeats: 1,
  run,
};
