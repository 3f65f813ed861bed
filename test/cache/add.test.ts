import { expect, test } from 'vitest';
import { expectConsistent, fill, keysIn, lostKeys, openCache } from '../support/caches';
import { block } from '../support/time';

test('stores only while the key is absent', () => {
  const cache = openCache();
  expect(cache.add('key', 'first')).toBe(true);
  expect(cache.add('key', 'second')).toBe(false);
  expect(cache.get('key')).toBe('first');
  cache.delete('key');
  expect(cache.add('key', { third: true })).toBe(true);
  expect(cache.get('key')).toEqual({ third: true });
});

test.each([[''], [0], [null], [false]])('a key whose value is %o is present', (value) => {
  expect(openCache().set('key', value).add('key', 'other')).toBe(false);
});

test('a refused add leaves the deadline and the counts alone', () => {
  const cache = openCache().set('key', 'value');
  const before = cache.stats();
  cache.add('key', 'other', { ttl: 1000 });
  expect(cache.remainingTtl('key')).toBe(Infinity);
  expect(cache.stats()).toEqual(before);
});

test('an expired key is absent', () => {
  const cache = openCache({ background: false });
  cache.add('lock', 'first', { ttl: 5 });
  block(15);
  expect(cache.add('lock', 'second')).toBe(true);
  expect(cache.get('lock')).toBe('second');
  expect(cache.stats().expirations).toBe(1);
  expectConsistent(cache);
});

test('a key in the slow tier is present', () => {
  const cache = openCache({ slow: '16MiB' });
  const keys = fill(cache, { count: 2000, bytes: 4000 });
  expect(keysIn('slow', cache, keys).length).toBeGreaterThan(500);
  expect(keys.filter((key) => cache.add(key, 'other'))).toEqual([]);
  expect(lostKeys(cache, keys, 4000)).toEqual([]);
});
