import { describe, expect, test } from 'vitest';
import { expectConsistent, fill, lostKeys, noise, openCache, range } from '../support/caches';
import { block, blockUntil } from '../support/time';

test('expired entries give their memory back unread, without the event loop', () => {
  const cache = openCache({ slow: '16MiB' });
  fill(cache, { count: 8000, bytes: 1000, ttl: 200 });
  cache.set('chained', noise(900_000), { ttl: 200 });
  blockUntil(() => cache.stats().entries === 0);
  expect(cache.stats()).toMatchObject({
    expirations: 8001,
    evictions: 0,
    fast: { bytes: 0 },
    slow: { bytes: 0 },
  });
  expectConsistent(cache);
});

test('a near deadline wakes a mover that sleeps until a far one', () => {
  const cache = openCache().set('far', 1, { ttl: 3_600_000 });
  block(50);
  cache.set('near', 2, { ttl: 10 });
  blockUntil(() => cache.stats().expirations === 1);
  expect([...cache.keys()]).toEqual(['far']);
});

test('without background, nothing expires between calls, and maintain expires all that is due', () => {
  const cache = openCache({ background: false });
  const live = fill(cache, { count: 1000, prefix: 'live:', ttl: 60_000 });
  fill(cache, { count: 5000, ttl: 50 });
  const before = cache.stats();
  block(150);
  expect(cache.stats()).toEqual(before);
  cache.maintain();
  expect(cache.stats()).toMatchObject({ entries: 1000, expirations: 5000 });
  expect(lostKeys(cache, live)).toEqual([]);
});

describe.each([true, false])('with background: %s', (background) => {
  // The live entries are the oldest, so eviction by recency would take them first.
  test.each([
    ['of the same size', {}, 1000, 1000],
    ['of another size', {}, 1000, 5000],
    ['that are chained', {}, 1000, 200_000],
    ['on two tiers', { slow: '4MiB' }, 2000, 2000],
  ])('new entries %s replace expired ones, not live ones', (_, options, oldBytes, newBytes) => {
    const cache = openCache({ ...options, background });
    const live = fill(cache, { count: 500, bytes: oldBytes, prefix: 'live:' });
    fill(cache, { count: 2000, bytes: oldBytes, prefix: 'brief:', ttl: 50 });
    block(70);
    const count = (2000 * oldBytes) / newBytes;
    const fresh = fill(cache, { count, bytes: newBytes, prefix: 'fresh:' });

    expect(cache.stats().evictions).toBe(0);
    expect(cache.stats().expirations).toBeGreaterThan(0);
    expect([...lostKeys(cache, live, oldBytes), ...lostKeys(cache, fresh, newBytes)]).toEqual([]);
    expectConsistent(cache);
  });

  test('expired entries are found among live ones in the same slabs', () => {
    const cache = openCache({ background });
    for (const index of range(2500)) {
      cache.set(`mixed:${index}`, Buffer.alloc(1000), { ttl: index % 2 ? 50 : 60_000 });
    }
    block(70);
    fill(cache, { count: 300, bytes: 4000 });
    expect(cache.stats().evictions).toBe(0);
    expectConsistent(cache);
  });

  test('at maxEntries, expired entries go first', () => {
    const cache = openCache({ maxEntries: 100, background });
    const live = fill(cache, { count: 90, prefix: 'live:' });
    fill(cache, { count: 10, prefix: 'brief:', ttl: 5 });
    block(15);
    const fresh = fill(cache, { count: 10, prefix: 'fresh:' });
    expect(lostKeys(cache, [...live, ...fresh])).toEqual([]);
    expect(cache.stats()).toMatchObject({ evictions: 0, expirations: 10 });
  });

  test('an expired entry is found behind many deadlines that were lifted', () => {
    const cache = openCache({ maxEntries: 2501, background });
    fill(cache, { count: 2500, bytes: 1000, ttl: 100 });
    const live = fill(cache, { count: 2500, bytes: 1000, ttl: 60_000 });
    cache.set('brief', 'value', { ttl: 100 });
    block(110);
    cache.set('fresh', 'value');
    expect(lostKeys(cache, live, 1000)).toEqual([]);
  });
});
