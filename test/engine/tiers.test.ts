import { describe, expect, test } from 'vitest';
import {
  KIB,
  MIB,
  PLACEMENTS,
  expectConsistent,
  fill,
  keysIn,
  lostKeys,
  openCache,
} from '../support/caches';
import { block, blockUntil } from '../support/time';

const freeShare = ({ capacity, bytes, overhead }) => 1 - (bytes + overhead) / capacity;

describe.each([true, false])('with background: %s', (background) => {
  test.each(PLACEMENTS)('%s evicts nothing of 64 MiB written in a tight loop', (placement) => {
    const cache = openCache({ fast: '16MiB', slow: '128MiB', placement, background });
    const keys = fill(cache, { count: 16 * KIB, bytes: 4 * KIB });
    expect(cache.stats()).toMatchObject({ entries: keys.length, evictions: 0 });
    expect(lostKeys(cache, keys, 4 * KIB)).toEqual([]);
    expectConsistent(cache);
  });

  test('nothing is evicted until both tiers are nearly full', () => {
    const cache = openCache({ fast: '8MiB', slow: '8MiB', background });
    for (let batch = 0; cache.stats().evictions === 0; batch++) {
      fill(cache, { count: 100, bytes: 1000, prefix: `${batch}:` });
    }
    cache.maintain();
    const { fast, slow } = cache.stats();
    expect(Math.max(freeShare(fast), freeShare(slow))).toBeLessThan(0.12);
    expectConsistent(cache);
  });

  test('chained values change tiers intact', () => {
    const cache = openCache({ slow: '32MiB', placement: 'naive', background });
    const keys = fill(cache, { count: 40, bytes: 300_000 });
    cache.getMany(keys);
    cache.maintain();
    expect(cache.stats().demotions).toBeGreaterThan(0);
    expect(cache.stats().promotions).toBeGreaterThan(0);
    expect(lostKeys(cache, keys, 300_000)).toEqual([]);
    expectConsistent(cache);
  });
});

test('the slow tier stays empty while the fast one has room', () => {
  const cache = openCache({ slow: '16MiB' });
  cache.getMany(fill(cache, { count: 2000, bytes: 1000 }));
  cache.maintain();
  expect(cache.stats().slow).toMatchObject({ entries: 0, bytes: 0, hits: 0 });
});

test('the mover keeps a little of the fast tier free, and then rests', () => {
  const cache = openCache({ fast: '16MiB', slow: '32MiB' });
  fill(cache, { count: 24_000, bytes: 1000 });
  blockUntil(() => freeShare(cache.stats().fast) >= 0.019);
  cache.maintain();
  const settled = cache.stats();
  expect(freeShare(settled.fast)).toBeLessThan(0.08);
  block(100);
  expect(cache.stats()).toEqual(settled);
});

test('a write or delete leaves no older copy in the other tier', () => {
  const cache = openCache({ slow: '16MiB', background: false });
  const keys = fill(cache, { count: 2000, bytes: 4000 });
  const [rewritten, deleted] = keysIn('slow', cache, keys);
  cache.set(rewritten, 'new');
  expect(cache.get(rewritten)).toBe('new');
  expect([cache.delete(rewritten), cache.delete(deleted)]).toEqual([true, true]);
  expect([cache.has(rewritten), cache.has(deleted), cache.size]).toEqual([false, false, 1998]);
  expectConsistent(cache);
});

test('an index too large for the fast tier does not keep the slow one from filling', () => {
  const cache = openCache({ fast: '4MiB', slow: '64MiB' });
  for (let index = 0; index < 600_000; index++) cache.set(`${index}`, 'x');
  const { fast, slow, evictions } = cache.stats();
  expect(fast.overhead + slow.overhead).toBeGreaterThan(4 * MIB);
  expect(evictions).toBe(0);
  expectConsistent(cache);
});

test('the slow tier may be the smaller one', () => {
  const cache = openCache({ fast: '16MiB', slow: '4MiB' });
  fill(cache, { count: 6000, bytes: 4000 });
  expect(cache.stats().slow.bytes).toBeGreaterThan(3 * MIB);
  expect(lostKeys(cache, fill(cache, { count: 1, bytes: 4 * MIB }), 4 * MIB)).toEqual([]);
  expectConsistent(cache);
});
