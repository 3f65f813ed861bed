import fc from 'fast-check';
import { expect, test } from 'vitest';
import { expectConsistent, fill, lostKeys, openCache } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { block } from '../support/time';

test('a prefix means what startsWith means, even when it splits a surrogate pair', () => {
  const cache = openCache();
  const unit = fc.constantFrom('a', '*', '\0', 'é', 'Ã', '€', '\ud83d', '\ude00');
  const text = (maxLength) => fc.string({ unit, maxLength });
  const keys = fc.uniqueArray(text(4), { minLength: 30, maxLength: 80 });
  fc.assert(
    fc.property(keys, text(2), (keys, prefix) => {
      cache.clear();
      cache.setMany(keys.map((key) => [key, key]));
      const matching = keys.filter((key) => key.startsWith(prefix)).sort();
      const others = keys.filter((key) => !key.startsWith(prefix)).sort();

      expect([...cache.keys({ prefix })].sort()).toEqual(matching);
      expect([...cache.entries({ prefix })].map(([, value]) => value).sort()).toEqual(matching);
      expect(cache.deletePrefix(prefix)).toBe(matching.length);
      expect([...cache.keys()].sort()).toEqual(others);
    }),
    { seed: 3, numRuns: 200 },
  );
});

test('a prefix does not run on from the key into the value', () => {
  const cache = openCache().set('ab', 'cd');
  expect([...cache.keys({ prefix: 'abc' })]).toEqual([]);
  expect(cache.deletePrefix('abc')).toBe(0);
});

test('a long prefix is compared to its end', () => {
  const stem = 'k'.repeat(65_000);
  const cache = openCache().set(`${stem}a1`, 1).set(`${stem}b1`, 2);
  expect(cache.deletePrefix(`${stem}a`)).toBe(1);
  expect(cache.has(`${stem}b1`)).toBe(true);
});

test('deletePrefix reaches both tiers and nothing else', () => {
  const cache = openCache({ slow: '32MiB' });
  fill(cache, { count: 10_000, prefix: 'user:old:' });
  const kept = fill(cache, { count: 10_000, prefix: 'users:' });
  fill(cache, { count: 10_000, prefix: 'user:new:' });
  expect(cache.deletePrefix('user:')).toBe(20_000);
  expect(cache.stats()).toMatchObject({ entries: 10_000, deletes: 20_000 });
  expect(lostKeys(cache, kept)).toEqual([]);
  expectConsistent(cache);
});

test('deletePrefix does not count expired entries', () => {
  const cache = openCache({ background: false }).set('a:live', 1).set('a:dead', 2, { ttl: 5 });
  block(15);
  expect(cache.deletePrefix('a:')).toBe(1);
  expectConsistent(cache);
});

test('clear empties both tiers and leaves them usable', () => {
  const cache = openCache({ slow: '16MiB' });
  fill(cache, { count: 20_000 });
  cache.clear();
  const empty = { entries: 0, bytes: 0 };
  expect(cache.stats()).toMatchObject({ deletes: 20_000, fast: empty, slow: empty });
  expect(lostKeys(cache, fill(cache, { count: 2000, bytes: 5000 }), 5000)).toEqual([]);
  expectConsistent(cache);
});

test.each(['keys', 'entries'])('%s refuses bad options at the call', (method) => {
  const cache = openCache();
  expectRefusal(() => cache[method]({ prefix: 7 }), 'INVALID_KEY', TypeError);
  expectRefusal(() => cache[method]({ prefx: 'a' }), 'INVALID_OPTION', TypeError);
  expectRefusal(() => cache[method]('a'), 'INVALID_OPTION', TypeError);
});
