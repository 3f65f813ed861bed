// Tenants that look keys up in one cache, in turns.
import { type Options, type Store, TierCache } from 'tiercache';
import { tierSize } from '../subjects';
import { keyOf, newValue } from '../workload/entries';
import { seededRandom } from '../workload/random';
import { ZipfKeys } from '../workload/zipf';

/** Gives the next `count` key numbers. */
export type Stream = (count: number) => Int32Array;

export interface Member {
  stream: Stream;
  requests: number;
  missCost?: number;
  max?: number;
}

/** What an entry of these experiments takes, all included. */
export const ENTRY_BYTES = 360;

export const TURN = 500;

export function zipf(keys: number, skew: number, seed: number = 1): Stream {
  const popularity = new ZipfKeys(Math.ceil(keys), skew, seed);
  return (count) => popularity.draw(count);
}

export function loop(keys: number): Stream {
  let next = 0;
  return (count) => new Int32Array(count).map(() => next++ % Math.ceil(keys));
}

/** Three keys in order, then one at random (Seyri 2022, 5.3). */
export function mostlySequential(keys: number): Stream {
  const random = seededRandom(1);
  let [next, step] = [0, 0];
  return (count) =>
    new Int32Array(count).map(() =>
      step++ % 4 === 3 ? random() * keys : next++ % Math.ceil(keys),
    );
}

/** Each stream in turn, for `length` requests. */
export function phases(length: number, ...streams: Stream[]): Stream {
  let done = 0;
  return (count) => streams[Math.floor((done += count) / (length + 1)) % streams.length](count);
}

/** Without background threads, so that every run gives the same figures. */
export function openCache(entries: number, options: Options = {}): TierCache<string> {
  return new TierCache<string>({
    fast: tierSize(entries * ENTRY_BYTES),
    background: false,
    ...options,
  });
}

export function lookUp(store: Store<string>, ids: Int32Array): number {
  let misses = 0;
  for (const id of ids) {
    const key = keyOf(id);
    if (store.get(key) !== undefined) continue;
    store.set(key, newValue(id));
    misses++;
  }
  return misses;
}

/** The miss ratio of each member. */
export function play(cache: TierCache<string>, members: readonly Member[]): number[] {
  const stores = members.map(({ missCost = 1, max }, at) =>
    members.length === 1 ? cache : cache.tenant<string>(`t${at}`, { missCost, max }),
  );
  const turns = Math.ceil(Math.max(...members.map(({ requests }) => requests)) / TURN);
  const counts = members.map(({ requests }) => Math.ceil(requests / turns));
  const misses = members.map(() => 0);
  for (let turn = 0; turn < turns; turn++)
    members.forEach(({ stream }, at) => (misses[at] += lookUp(stores[at], stream(counts[at]))));
  return misses.map((count, at) => count / (turns * counts[at]));
}

/** The same on a new cache, after as many requests to warm it up. */
export function playWarm(entries: number, options: Options, members: readonly Member[]): number[] {
  using cache = openCache(entries, options);
  play(cache, members);
  return play(cache, members);
}

/** A figure, with the paper's and ours. */
export type Row = [figure: string, paper: string, ours: string];
