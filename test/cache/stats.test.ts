import { expect, test } from 'vitest';
import { expectConsistent, fill, keysIn, openCache } from '../support/caches';

test('each call counts as what it is', () => {
  const cache = openCache().set('a', 1).set('a', 2).set('b', 3);
  cache.add('c', 4);
  cache.increment('c');
  cache.getMany(['a', 'b', 'missing']);
  cache.delete('a');
  cache.delete('missing');
  expect(cache.stats()).toMatchObject({
    hits: 2,
    misses: 1,
    sets: 5,
    inserts: 3,
    deletes: 1,
    entries: 2,
    evictions: 0,
    expirations: 0,
    promotions: 0,
    demotions: 0,
    fast: { entries: 2, hits: 2 },
    slow: null,
  });
});

test('peek, has and remainingTtl count as nothing', () => {
  const cache = openCache().set('key', 1);
  const before = cache.stats();
  for (const key of ['key', 'missing']) {
    for (const method of ['peek', 'has', 'remainingTtl']) cache[method](key);
  }
  expect(cache.stats()).toEqual(before);
});

test('entries and hits are counted in the tier where they are', () => {
  const cache = openCache({ slow: '16MiB', placement: 'demote-only', background: false });
  const keys = fill(cache, { count: 3000, bytes: 3000 });
  cache.maintain();
  const counts = (tier) => {
    const { length } = keysIn(tier, cache, keys);
    return { entries: length, hits: length };
  };
  const expected = { fast: counts('fast'), slow: counts('slow') };
  cache.getMany(keys);
  expect(cache.stats()).toMatchObject(expected);
});

test('bytes count slots, which waste little, and overhead counts the index', () => {
  const cache = openCache({ fast: '32MiB' });
  const empty = cache.stats().fast;
  fill(cache, { count: 50_000 });
  const { bytes, overhead } = cache.stats().fast;
  expect(empty.bytes).toBe(0);
  expect(bytes / 50_000).toBeGreaterThan(300);
  expect(bytes / 50_000).toBeLessThan(380);
  expect(overhead).toBeGreaterThan(empty.overhead);
  expectConsistent(cache);
});

test('two caches share neither entries nor counts', () => {
  const [first, second] = [openCache(), openCache()];
  const before = second.stats();
  first.set('key', 1).get('key');
  expect(second.has('key')).toBe(false);
  expect(second.stats()).toEqual(before);
});
