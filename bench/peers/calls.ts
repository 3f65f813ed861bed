// Times the calls of one store, in turns with other stores' processes. `speed`, `peers` and `growth`
// all use it, so that a call has one time.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { median } from '../harness/isolate';
import { awaitFrozenTurns } from '../harness/pairs';
import { nanosInFlight } from '../harness/servers';
import { keyOf, newObject, newValue } from '../workload/entries';
import { ZipfKeys } from '../workload/zipf';
import type { Kind, PeerStore } from './stores';

export const SKEW = 0.99;
export const BATCH = 100;
export const IN_FLIGHT = 64;

// Long enough that refilling the processor's caches after the others' turns is a small part.
const CALLS_PER_TURN = 40_000;
const TURNS = 13;
const WARM_UP_TURNS = 4;
// Calls that are answered later are so much slower that fewer of them make a turn.
const SHARE_IF_AWAITED = 0.1;
const KEYS_PER_LOOP_TURN = 500;

export const VALUES = {
  string: newValue,
  Buffer: (id: number): Buffer => Buffer.from(newValue(id), 'latin1'),
  object: (id: number): object => newObject(id),
};

export const CALL_NAMES = {
  get: 'get',
  reused: 'get, reused key',
  getMany: `getMany of ${BATCH}, each key`,
  miss: 'miss',
  set: 'set',
  evict: 'evicting set',
};

export type Call = keyof typeof CALL_NAMES;

export interface Load {
  entries: number;
  kind: Kind;
  calls: readonly Call[];
  scale: number;
}

export interface Timings {
  /** Nanoseconds a call, in each turn. A call that the store lacks has no turns. */
  turns: Partial<Record<Call, number[]>>;
  /** The longest that a timer was kept waiting, in milliseconds. */
  delay: number;
}

type Step = (step: number) => unknown;

/** Work that a store puts off until the event loop turns is on the clock too. */
export async function repeat(
  count: number,
  step: Step,
  isAwaited: boolean,
  { width = IN_FLIGHT, keysEach = 1 }: { width?: number; keysEach?: number } = {},
): Promise<void> {
  if (isAwaited) await nanosInFlight(count, width, step as (step: number) => Promise<unknown>);
  else
    for (let at = 0; at < count;) {
      for (const end = Math.min(count, at + KEYS_PER_LOOP_TURN / keysEach); at < end; at++)
        step(at);
      await nextTurn();
    }
}

/**
 * Looks into the value, as any reader does. A cache that only returns a reference has not yet paid
 * for fetching it from main memory.
 */
function found(value: unknown): void {
  if (!value || (value as string).length === 0) throw new Error('A get missed.');
}

async function longestDelayOf(work: () => Promise<void>): Promise<number> {
  let [last, longest] = [performance.now(), 0];
  const timer = setInterval(() => {
    longest = Math.max(longest, performance.now() - last);
    last = performance.now();
  }, 1);
  await work();
  clearInterval(timer);
  return longest;
}

/** What each call does for the request with a given number. */
function stepsOf(store: PeerStore, { entries, kind }: Load, ids: Int32Array): Record<Call, Step> {
  const valueOf = VALUES[kind];
  const check = store.awaits?.includes('reads')
    ? (reply: unknown, inspect: (value: never) => void): unknown =>
        (reply as Promise<never>).then(inspect)
    : (reply: unknown, inspect: (value: never) => void): void => inspect(reply as never);
  const allFound = (values: unknown[]): void => values.forEach(found);
  let [reusedKeys, newest]: [string[] | undefined, number] = [undefined, entries];
  const reuseKeys = (): string[] => {
    const keys = new Map(Array.from(ids, (id) => [id, keyOf(id)]));
    return Array.from(ids, (id) => keys.get(id) as string);
  };
  return {
    get: (at) => check(store.get(keyOf(ids[at])), found),
    reused: (at) => check(store.get((reusedKeys ??= reuseKeys())[at]), found),
    getMany(at): unknown {
      const keys: string[] = [];
      for (let next = at * BATCH; keys.length < BATCH; next++) keys.push(keyOf(ids[next]));
      return check(store.getMany?.(keys), allFound);
    },
    miss: (at) => store.get(keyOf(entries + at)),
    set: (at) => store.set(keyOf(ids[at]), valueOf(at)),
    evict: () => store.set(keyOf(newest), valueOf(newest++)),
  };
}

/** Only in a process of `runsInRelay`, on a store that holds the entries. `evict` must come last. */
export async function timeCalls(store: PeerStore, load: Load): Promise<Timings> {
  const { entries, calls, scale } = load;
  const unit = BATCH / SHARE_IF_AWAITED;
  const keysPerTurn = unit * Math.ceil((CALLS_PER_TURN * scale) / unit);
  const allTurns = WARM_UP_TURNS + TURNS;
  const requests = new ZipfKeys(entries, SKEW);
  const ids = new Int32Array(keysPerTurn * allTurns);
  const timings: Timings = { turns: {}, delay: 0 };
  for (const call of calls) {
    // New requests for each call, as the processor's caches would remember the last ones.
    ids.set(requests.draw(ids.length));
    const step = stepsOf(store, load, ids)[call];
    const isAwaited = !!store.awaits?.includes(
      ['set', 'evict'].includes(call) ? 'writes' : 'reads',
    );
    const keys = keysPerTurn * (isAwaited && call !== 'getMany' ? SHARE_IF_AWAITED : 1);
    const keysEach = call === 'getMany' ? BATCH : 1;
    const count = keys / keysEach;
    const isAbsent = (call === 'getMany' && !store.getMany) || (call === 'evict' && !store.limit);
    if (call === 'evict') await store.limit?.();
    // A store that lacks the call still takes its turns, to stay in step with the others.
    const millis = await awaitFrozenTurns(async (turn) => {
      if (isAbsent) return;
      const work = (): Promise<void> =>
        repeat(count, (at) => step(turn * count + at), isAwaited, { keysEach });
      if (call === 'evict' && turn === 0) while (store.hasRoom?.()) await work();
      const delay = await longestDelayOf(work);
      if (turn >= WARM_UP_TURNS) timings.delay = Math.max(timings.delay, delay);
    }, allTurns);
    if (!isAbsent)
      timings.turns[call] = millis.slice(WARM_UP_TURNS).map((time) => (1e6 * time) / keys);
  }
  return timings;
}

/** The turns of each run. */
export function turnsOf(runs: readonly Timings[], call: Call): number[][] {
  return runs.map(({ turns }) => turns[call] ?? []);
}

/** Of the median turn in the median run. */
export function nanosOf(runs: readonly Timings[], call: Call): number {
  return median(turnsOf(runs, call).map(median));
}
