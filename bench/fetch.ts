// What `fetchMany` costs over `getMany` when every key is cached, and what the channel
// `tiercache:fetch` costs a hit of `fetch`. Two subjects take turns on one cache, since
// processes differ by more than they do.
import { tracingChannel } from 'node:diagnostics_channel';
import { createRequire } from 'node:module';
import { TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { median } from './harness/isolate';
import { SPEED_HEADER, runsAlone, speedCells } from './harness/runs';
import { MIB, formatNumber, printTable, say } from './harness/table';
import { keyOf, newValue } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const ENTRIES = 10_000;
const KEYS_PER_TURN = 10_000;
const WARM_UP_TURNS = 60;
const TURNS = 101;

type Subject = 'getMany' | 'fetchMany' | 'fetch' | 'fetch, no channel' | 'fetch, a subscriber';

interface Pair {
  own: Subject;
  peer: Subject;
  batch: number;
}

const PAIRS: readonly Pair[] = [
  ...[10, 100, 1000].map((batch): Pair => ({ own: 'fetchMany', peer: 'getMany', batch })),
  { own: 'fetch', peer: 'fetch, no channel', batch: 1 },
  { own: 'fetch, a subscriber', peer: 'fetch, no channel', batch: 1 },
];

function lose(): never {
  throw new Error('An entry was lost.');
}

const outcomes = createRequire(__filename)('#internal/fetch/outcomes') as { isWatched: unknown };

/** Returns the function that undoes it. */
function prepareChannel(subject: Subject): () => void {
  const { asyncEnd } = tracingChannel('tiercache:fetch');
  const listener = (): void => undefined;
  const { isWatched } = outcomes;
  if (isWatched === undefined) throw new Error('The check for subscribers has moved.');
  if (subject === 'fetch, a subscriber') asyncEnd.subscribe(listener);
  if (subject === 'fetch, no channel') outcomes.isWatched = isNeverWatched;
  return () => {
    asyncEnd.unsubscribe(listener);
    outcomes.isWatched = isWatched;
  };
}

function isNeverWatched(): boolean {
  return false;
}

/** Nanoseconds a key, in each turn. */
type Measured = Record<'own' | 'peer', number[]>;

export async function measurePair(trial: Pair & { scale: number }): Promise<Measured> {
  const { batch, scale } = trial;
  const cache = new TierCache({ fast: 64 * MIB });
  const keys = Array.from({ length: ENTRIES }, (_, id) => keyOf(id));
  keys.forEach((key, id) => cache.set(key, newValue(id)));
  const calls = Math.ceil((KEYS_PER_TURN * scale) / batch);
  const ids = new ZipfKeys(ENTRIES, 0.99).draw(calls * batch);
  const batches = Array.from({ length: calls }, (_, call) =>
    Array.from(ids.slice(call * batch, (call + 1) * batch), (id) => keys[id]),
  );
  const nanosOf = async (subject: Subject): Promise<number> => {
    const undo = prepareChannel(subject);
    const start = performance.now();
    if (subject === 'getMany') for (const some of batches) cache.getMany(some);
    else if (subject === 'fetchMany') for (const some of batches) await cache.fetchMany(some, lose);
    else for (const some of batches) await cache.fetch(some[0], lose);
    const millis = performance.now() - start;
    undo();
    return (1e6 * millis) / ids.length;
  };

  const nanos: Measured = { own: [], peer: [] };
  for (let turn = -WARM_UP_TURNS; turn < TURNS; turn++)
    for (const side of turn % 2 === 0 ? (['own', 'peer'] as const) : (['peer', 'own'] as const)) {
      const time = await nanosOf(trial[side]);
      if (turn >= 0) nanos[side].push(time);
    }
  cache.close();
  return nanos;
}

function run({ scale, repeats }: Settings): void {
  say('10,000 strings, all cached, Zipf 0.99. Each promise is awaited. Times are for one key.');
  printTable(
    ['Call', 'Keys', 'Beside', 'ns', 'The other, ns', ...SPEED_HEADER],
    PAIRS.map((pair) => {
      const [runs] = runsAlone(__filename, measurePair, [{ ...pair, scale }], repeats);
      const [own, peer] = [runs.map((nanos) => nanos.own), runs.map((nanos) => nanos.peer)];
      return [
        pair.own,
        formatNumber(pair.batch),
        pair.peer,
        ...[own, peer].map((turns) => formatNumber(median(turns.map(median)))),
        ...speedCells(own, peer),
      ];
    }),
  );
}

export const fetching: Benchmark = {
  name: 'fetch',
  summary: 'hits of fetchMany beside getMany, and what tracing costs fetch',
  repeats: 5,
  run,
};
