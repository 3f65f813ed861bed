import { TierCache } from 'tiercache';
import { expect, onTestFinished } from 'vitest';
import { locate } from '../../dist/cache/inspect.js';
import { ablations } from '../../dist/cache/open.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;

export const PLACEMENTS = ['auto', 'reuse-time', 'naive', 'demote-only'] as const;

/**
 * The smallest cache unless told otherwise. It is closed when the test ends. With `shards` it has so
 * many, whatever its size: tiny shards are always short of memory, and keep visiting each other.
 */
export function openCache({ shards = 0, ...options }: any = {}) {
  ablations.shardCount = shards;
  let cache;
  try {
    cache = new TierCache<any>({ fast: '4MiB', ...options });
  } finally {
    ablations.shardCount = 0;
  }
  onTestFinished(() => cache.close());
  return cache;
}

export function range(count) {
  // Array.from takes ten times as long, and workloads have millions of steps.
  const numbers: number[] = [];
  for (let number = 0; number < Math.floor(count); number++) numbers.push(number);
  return numbers;
}

/** A string of `bytes` that names its key throughout, so that a mix-up or a torn copy shows. */
export function valueFor(key, bytes) {
  return ''.padEnd(bytes, `<${key}>`);
}

/** Bytes with no short period, so that pieces in the wrong order show. */
export function noise(length, seed = 1) {
  const words = new Uint32Array(Math.ceil(length / 4));
  let state = Math.imul(seed, 0x9e3779b9) | 1;
  for (let at = 0; at < words.length; at++) {
    state ^= state << 13;
    state ^= state >>> 17;
    words[at] = state ^= state << 5;
  }
  return Buffer.from(words.buffer, 0, length);
}

/** Stores `${prefix}0` and up with `valueFor`, and returns the keys. */
export function fill(store, { count, bytes = 300, prefix = 'key:', ttl = undefined }) {
  const keys = range(count).map((index) => `${prefix}${index}`);
  const options = ttl === undefined ? undefined : { ttl };
  for (const key of keys) store.set(key, valueFor(key, bytes), options);
  return keys;
}

/** The keys that no longer have what `fill` gave them. Counts as no access. */
export function lostKeys(store, keys, bytes = 300) {
  return keys.filter((key) => store.peek(key) !== valueFor(key, bytes));
}

export function tierOf(store, key) {
  return locate(store, key)?.tier;
}

export function keysIn(tier, store, keys) {
  return keys.filter((key) => tierOf(store, key) === tier);
}

/** The engine's own invariants, and those that its statistics promise. */
export function expectConsistent(cache) {
  cache.verify();
  const { inserts, entries, deletes, evictions, expirations, hits, fast, slow } = cache.stats();
  expect(entries + deletes + evictions + expirations).toBe(inserts);
  expect(fast.entries + (slow?.entries ?? 0)).toBe(entries);
  expect(fast.hits + (slow?.hits ?? 0)).toBe(hits);
  for (const tier of slow ? [fast, slow] : [fast]) {
    expect(tier.bytes + tier.overhead).toBeLessThanOrEqual(tier.capacity);
  }
}
