import { describe, expect, test } from 'vitest';
import { KIB, MIB, expectConsistent, fill, lostKeys, openCache, valueFor } from '../support/caches';

/** Steps finer than those between the classes, so that none is left out. */
function sizesUpTo(limit) {
  const sizes = [];
  for (let size = 1; size <= limit; size = Math.ceil(size * 1.06)) sizes.push(size);
  return sizes;
}

function storedBytes(cache, prefix, bytes) {
  return [...cache.keys({ prefix })].length * bytes;
}

describe.each([
  ['one tier', { fast: '16MiB' }],
  ['two tiers', { fast: '4MiB', slow: '12MiB' }],
  ['one tier and no mover', { fast: '16MiB', background: false }],
  ['two tiers and no mover', { fast: '4MiB', slow: '12MiB', background: false }],
])('16 MiB in %s', (_, options) => {
  const HALF = 8 * MIB;

  test('mostly passes from 200-byte values to 500 KiB ones, and back', () => {
    const cache = openCache(options);
    fill(cache, { count: 80_000, bytes: 200, prefix: 'small:' });
    expect(cache.stats().evictions).toBeGreaterThan(0);

    fill(cache, { count: 64, bytes: 500 * KIB, prefix: 'large:' });
    expect(storedBytes(cache, 'large:', 500 * KIB)).toBeGreaterThan(11 * MIB);
    expectConsistent(cache);

    fill(cache, { count: 40_000, bytes: 800, prefix: 'again:' });
    expect(storedBytes(cache, 'again:', 800)).toBeGreaterThan(HALF);
    expectConsistent(cache);
  });
});

test.each([
  ['one tier', {}],
  ['two tiers', { slow: '4MiB' }],
])('%s, full of one size and with no mover, takes one value of every other', (_, options) => {
  const cache = openCache({ ...options, background: false });
  fill(cache, { count: 40_000, bytes: 200 });
  expect(cache.stats().evictions).toBeGreaterThan(0);
  const failed = sizesUpTo(MIB).filter((bytes) => {
    const key = `size:${bytes}`;
    return cache.set(key, valueFor(key, bytes)).get(key) !== valueFor(key, bytes);
  });
  expect(failed).toEqual([]);
  expectConsistent(cache);
});

test('the smallest cache holds one value of every small size at once', () => {
  const cache = openCache();
  const sizes = sizesUpTo(4 * KIB);
  for (const bytes of sizes) cache.set(`size:${bytes}`, valueFor('size', bytes));
  expect(cache.size).toBe(sizes.length);
});

test('slots freed all over one class serve another, with no eviction', () => {
  const cache = openCache({ background: false });
  const keys = fill(cache, { count: 8000 });
  const kept = keys.filter((key, index) => index % 10 === 0 || !cache.delete(key));
  fill(cache, { count: 500, bytes: 5000, prefix: 'other:' });
  expect(cache.stats().evictions).toBe(0);
  expect(lostKeys(cache, kept)).toEqual([]);
  expectConsistent(cache);
});
