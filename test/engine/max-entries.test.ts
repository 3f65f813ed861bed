import { describe, expect, test } from 'vitest';
import { expectConsistent, fill, lostKeys, openCache, range } from '../support/caches';

describe.each([
  ['one tier', {}],
  ['two tiers', { slow: '16MiB' }],
  ['no background', { background: false }],
])('with %s', (_, options) => {
  test.each([1, 2, 17, 3000])('a cap of %i is reached and never passed', (maxEntries) => {
    const cache = openCache({ ...options, maxEntries });
    const value = 'x'.repeat('slow' in options ? 2000 : 100);
    const wrong = range(maxEntries + 2000).filter((index) => {
      cache.set(`key:${index}`, value);
      return cache.size !== Math.min(index + 1, maxEntries) || !cache.has(`key:${index}`);
    });
    expect(wrong).toEqual([]);
    cache.maintain();
    expect(cache.stats()).toMatchObject({ entries: maxEntries, evictions: 2000 });
    expectConsistent(cache);
  });
});

test('overwriting at the cap evicts nothing', () => {
  const cache = openCache({ maxEntries: 50 });
  fill(cache, { count: 50 });
  expect(lostKeys(cache, fill(cache, { count: 50, bytes: 900 }), 900)).toEqual([]);
  expect(cache.stats().evictions).toBe(0);
});

test('every kind of write keeps to the cap', () => {
  const cache = openCache({ maxEntries: 3 });
  cache.setMany(range(10).map((index) => [`key:${index}`, index]));
  expect([cache.size, cache.has('key:9')]).toEqual([3, true]);
  cache.add('added', 1);
  cache.increment('counted');
  expect(cache.stats()).toMatchObject({ entries: 3, evictions: 9 });
});

test('a delete makes room', () => {
  const cache = openCache({ maxEntries: 2 }).set('a', 1).set('b', 2);
  cache.delete('b');
  expect([...cache.set('c', 3).keys()].sort()).toEqual(['a', 'c']);
});

test('the cap on bytes still holds', () => {
  const cache = openCache({ maxEntries: 1000 });
  fill(cache, { count: 1000, bytes: 10_000 });
  expect(cache.size).toBeLessThan(420);
  expectConsistent(cache);
});
