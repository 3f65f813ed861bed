import { expect, test } from 'vitest';
import { expectConsistent, noise, openCache } from '../support/caches';
import { expectRefusal } from '../support/errors';

function timedCache(options = {}) {
  const clock = { time: 0 };
  return { clock, cache: openCache({ now: () => clock.time, ...options }) };
}

const VALUES = ['text', 7, { nested: ['object', 'with', 'some', 'length'] }, noise(100_000)];

test.each([
  [100, 500, 500],
  [500, 100, 100],
  [0, 100, 100],
  [100, 0, Infinity],
  [100, Infinity, Infinity],
  [0, undefined, 300],
])('a lifetime of %d that is touched with %s becomes %d', (first, ttl, left) => {
  const { clock, cache } = timedCache({ ttl: 300, ordered: true });
  VALUES.forEach((value, key) => cache.set(`${key}`, value, { ttl: first, tags: ['tag'] }));
  clock.time = 50;
  VALUES.forEach((value, key) => {
    expect(cache.touch(`${key}`, { ttl })).toBe(true);
    expect(cache.remainingTtl(`${key}`)).toBe(left);
    expect(Buffer.isBuffer(value) ? value.equals(cache.get(`${key}`)) : true).toBe(true);
  });
  expect(cache.getMany(['0', '1', '2'])).toEqual(VALUES.slice(0, 3));
  expectConsistent(cache);

  clock.time = 50 + Math.min(left, 10_000) - 1;
  expect(cache.size).toBe(VALUES.length);
  if (left === Infinity) cache.deleteTags(['tag']);
  clock.time += 1;
  expect(cache.size).toBe(0);
});

test('it brings back no key that is missing, deleted, expired, stale or deleted by tag', async () => {
  const { clock, cache } = timedCache();
  cache.set('deleted', 1).delete('deleted');
  cache.set('expired', 1, { ttl: 10 });
  cache.set('tagged', 1, { tags: ['tag'] }).deleteTags(['tag']);
  await cache.fetch('stale', () => 1, { ttl: 10, staleWhileRevalidate: 1000 });
  clock.time = 10;
  for (const key of ['missing', 'deleted', 'expired', 'tagged', 'stale']) {
    expect(cache.touch(key, { ttl: 1000 })).toBe(false);
    expect(cache.has(key)).toBe(false);
  }
});

test('an entry keeps its stale window, unless it no longer expires', async () => {
  const { clock, cache } = timedCache();
  const options = { ttl: 10, staleWhileRevalidate: 100 };
  for (const key of ['later', 'never']) await cache.fetch(key, () => 'old', options);
  cache.touch('later', { ttl: 500 });
  cache.touch('never', { ttl: 0 });
  clock.time = 550;
  expect(cache.get('never')).toBe('old');
  expect(await cache.fetch('later', () => 'new', options)).toBe('old');
  expectConsistent(cache);
});

test('it counts as an access', () => {
  const cache = openCache({ maxEntries: 3, policy: { name: 'lru', samples: 64 } });
  for (const key of 'abc') cache.set(key, key);
  cache.touch('a');
  cache.set('d', 'd');
  expect([...cache.keys()].sort()).toEqual(['a', 'c', 'd']);
});

test('it does not decode the value', () => {
  const codec = { encode: String, decode: () => expect.unreachable() };
  expect(openCache({ codec }).set('key', 1).touch('key', { ttl: 5000 })).toBe(true);
});

test('bad options are refused by name', () => {
  const cache = openCache().set('key', 1);
  expectRefusal(() => cache.touch('key', { ttl: -1 }), 'INVALID_TTL');
  expect(expectRefusal(() => cache.touch('key', { tll: 1 }), 'INVALID_OPTION').message).toContain(
    'tll',
  );
});
