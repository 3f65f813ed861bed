import { expect, test } from 'vitest';
import { expectConsistent, fill, keysIn, openCache, range } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { block } from '../support/time';

test('starts a missing key at 0 and adds 1 unless told otherwise', () => {
  const cache = openCache();
  expect([undefined, 10, -12, 0.5, 0].map((by) => cache.increment('n', by))).toEqual([
    1, 11, -1, -0.5, -0.5,
  ]);
  expect(cache.get('n')).toBe(-0.5);
  expect(cache.stats()).toMatchObject({ entries: 1, inserts: 1 });
});

test('continues from a number that was set, exactly up to 2 ** 53', () => {
  const cache = openCache().set('n', Number.MAX_SAFE_INTEGER - 1);
  expect(cache.increment('n')).toBe(Number.MAX_SAFE_INTEGER);
});

test('the ttl applies on creation only', () => {
  const cache = openCache().set('forever', 1);
  cache.increment('forever', 1, { ttl: 1000 });
  expect(cache.remainingTtl('forever')).toBe(Infinity);

  cache.increment('window', 1, { ttl: 60_000 });
  block(20);
  cache.increment('window', 1, { ttl: 600_000 });
  cache.increment('window');
  expect(cache.remainingTtl('window')).toBeGreaterThan(50_000);
  expect(cache.remainingTtl('window')).toBeLessThan(59_990);
});

test('an expired counter starts again', () => {
  const cache = openCache({ background: false });
  cache.increment('n', 5, { ttl: 5 });
  block(15);
  expect(cache.increment('n')).toBe(1);
  expect(cache.remainingTtl('n')).toBe(Infinity);
});

test.each([['5'], [5n], [null], [Buffer.alloc(8)], [{ n: 5 }]])('refuses to add to %o', (value) => {
  const cache = openCache().set('key', value);
  expectRefusal(() => cache.increment('key'), 'NOT_A_NUMBER', TypeError);
  expect(cache.get('key')).toEqual(value);
});

test.each([[NaN], [Infinity], ['1'], [1n], [null]])('refuses to add %o', (by: any) => {
  const cache = openCache();
  expectRefusal(() => cache.increment('n', by), 'INVALID_ARGUMENT');
  expect(cache.has('n')).toBe(false);
});

test('loses no count while the counters move between the tiers', () => {
  const cache = openCache({ slow: '32MiB', placement: 'naive' });
  const counters = range(500).map((index) => `counter:${index}`);
  for (const round of range(3)) {
    for (const key of counters) cache.increment(key);
    fill(cache, { count: 3000, bytes: 2000, prefix: `filler:${round}:` });
  }
  expect(keysIn('slow', cache, counters).length).toBeGreaterThan(0);
  expect(counters.map((key) => cache.increment(key))).toEqual(counters.map(() => 4));
  expectConsistent(cache);
});
