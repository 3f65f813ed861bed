import { expect, test } from 'vitest';
import { expectConsistent, fill, openCache, valueFor } from '../support/caches';
import { block } from '../support/time';

/** Walks the keys while `disturb` runs after each, and expects every stable one exactly once. */
function expectStableKeysOnce(cache, stable, disturb) {
  const seen = [];
  for (const key of cache.keys()) {
    if (key.startsWith('stable:')) disturb(key, seen.push(key));
  }
  expect(cache.stats().evictions).toBe(0);
  expect(seen.sort()).toEqual(stable.toSorted());
  expectConsistent(cache);
}

test('an empty cache yields nothing', () => {
  const cache = openCache();
  expect([...cache.keys(), ...cache.entries()]).toEqual([]);
});

test('yields every entry of both tiers, and counts as no access', () => {
  const cache = openCache({ slow: '16MiB' });
  const keys = fill(cache, { count: 3000, bytes: 2000 });
  const entries = [...cache.entries()];
  expect(entries.map(([key]) => key).sort()).toEqual(keys.sort());
  expect(entries.every(([key, value]) => value === valueFor(key, 2000))).toBe(true);
  expect(cache.stats().slow.entries).toBeGreaterThan(0);
  expect(cache.stats()).toMatchObject({ hits: 0, misses: 0, promotions: 0 });
});

test('leaves out expired entries', () => {
  const cache = openCache({ background: false }).set('live', 1).set('dead', 2, { ttl: 5 });
  block(15);
  expect([...cache.keys()]).toEqual(['live']);
  expect([...cache.entries()]).toEqual([['live', 1]]);
});

test('a key comes once while the index grows many times over', () => {
  const cache = openCache({ fast: '32MiB' });
  const stable = fill(cache, { count: 2000, bytes: 8, prefix: 'stable:' });
  const { overhead } = cache.stats().fast;
  expectStableKeysOnce(cache, stable, (key) => {
    fill(cache, { count: 50, bytes: 8, prefix: `new:${key}:` });
  });
  expect(cache.stats().fast.overhead).toBeGreaterThan(overhead);
});

test('a key comes once while the index shrinks', () => {
  const cache = openCache({ fast: '8MiB', background: false });
  const stable = fill(cache, { count: 1000, bytes: 8, prefix: 'stable:' });
  fill(cache, { count: 80_000, bytes: 8, prefix: 'doomed:' });
  expectStableKeysOnce(cache, stable, (_, step) => {
    if (step !== 300) return;
    cache.deletePrefix('doomed:');
    cache.maintain();
    fill(cache, { count: 6, bytes: 1_000_000, prefix: 'large:' });
  });
});

test('a key comes once while entries are rewritten at other sizes and change tiers', () => {
  // With this placement the writes themselves demote, however late the mover runs.
  const cache = openCache({ slow: '32MiB', placement: 'naive' });
  const stable = fill(cache, { count: 4000, bytes: 1000, prefix: 'stable:' });
  expectStableKeysOnce(cache, stable, (key, step) => {
    cache.set(key, valueFor(key, step));
    cache.set(stable[(step * 7) % stable.length], 'rewritten');
  });
  expect(cache.stats().demotions).toBeGreaterThan(0);
});

test('each key can be deleted as it comes', () => {
  const cache = openCache();
  const stable = fill(cache, { count: 5000, bytes: 8, prefix: 'stable:' });
  expectStableKeysOnce(cache, stable, (key) => cache.delete(key));
  expect(cache.size).toBe(0);
});

test('yields nothing deleted and no old value', () => {
  const cache = openCache();
  const keys = fill(cache, { count: 100 });
  const [names, entries] = [cache.keys(), cache.entries()];
  names.next();
  entries.next();
  for (const key of keys) cache.set(key, 'new');
  expect([...entries].map(([, value]) => value)).toEqual(Array(99).fill('new'));
  cache.clear();
  expect([...names]).toEqual([]);
});

test('iterators are independent, and one left unfinished holds nothing up', () => {
  const cache = openCache();
  fill(cache, { count: 3000 });
  const paused = cache.keys();
  const first = paused.next().value;
  const all = [...cache.keys()];
  cache.keys().next();
  cache.maintain();
  expect([first, ...paused].sort()).toEqual(all.sort());
});
