import { describe, expect, test } from 'vitest';
import { KIB, MIB, expectConsistent, fill, noise, openCache, range } from '../support/caches';
import { WRITE_CALLS } from '../support/calls';
import { expectRefusal } from '../support/errors';

// Buffers and strings this long are compared by hand, because a printed difference would be huge.
const isSame = (a, b) => (typeof b === 'string' ? a === b : Buffer.isBuffer(a) && a.equals(b));

const KINDS = [
  ['Buffer', (bytes) => bytes],
  ['Latin-1 string', (bytes) => bytes.toString('latin1')],
  ['wide string', (bytes) => bytes.toString('utf16le')],
] as const;

describe.each([
  ['the smallest cache', { fast: '4MiB' }, MIB],
  ['two tiers', { fast: '4MiB', slow: '32MiB' }, 8 * MIB],
])('in %s', (_, options, limit) => {
  test.each(KINDS)('a %s round-trips at sizes around every power of two', (_, make) => {
    const cache = openCache(options);
    const source = noise(limit);
    const sizes = range(Math.log2(limit) + 1)
      .flatMap((power) => [-2, -1, 0, 1, 2].map((offset) => 2 ** power + offset))
      .filter((size) => size >= 0 && size <= limit);
    const damaged = sizes.filter((size) => {
      const value = make(source.subarray(limit - size));
      return !isSame(cache.set(`key:${size}`, value).get(`key:${size}`), value);
    });
    expect(damaged).toEqual([]);
    expectConsistent(cache);
  });

  // An entry's header and key shift the edge of a slot or piece to a little below the power.
  test('no size just below a power of two is mishandled', () => {
    const cache = openCache(options);
    const source = noise(256 * KIB);
    const sizes = range(12).flatMap((step) => range(96).map((less) => 2 ** (step + 7) - less));
    const damaged = sizes.filter((size) => {
      const value = source.subarray(source.length - size);
      return !isSame(cache.set('key', value).get('key'), value);
    });
    expect(damaged).toEqual([]);
    expectConsistent(cache);
  });

  test.each(KINDS)(
    'a %s may take a quarter of the larger tier, even when it is full',
    (_, make) => {
      const cache = openCache(options);
      fill(cache, { count: 3000, bytes: limit / 512 });
      expect(cache.stats().evictions).toBeGreaterThan(0);
      const key = 'k'.repeat(65_535);
      for (const seed of [1, 2, 3]) {
        const value = make(noise(limit, seed));
        expect(isSame(cache.set(key, value).get(key), value)).toBe(true);
      }
      expectConsistent(cache);
    },
  );

  test.each(Object.entries(WRITE_CALLS))('%s refuses one byte more', (_, write) => {
    const cache = openCache(options).set('key', 'kept');
    const values = [
      Buffer.alloc(limit + 1),
      'x'.repeat(limit + 1),
      '€'.repeat(limit / 2 + 1),
      { bytes: Buffer.alloc(limit) },
    ];
    for (const value of values) {
      const error = expectRefusal(() => write(cache, 'key', value), 'VALUE_TOO_LARGE', RangeError);
      expect(error.message).toContain(String(limit));
    }
    expect([...cache.entries()]).toEqual([['key', 'kept']]);
  });
});

test('no value may pass 256 MiB, however large the cache', () => {
  const cache = openCache({ fast: '1100MiB' });
  const value = Buffer.allocUnsafeSlow(256 * MIB + 1);
  const error = expectRefusal(() => cache.set('key', value), 'VALUE_TOO_LARGE', RangeError);
  expect(error.message).toContain(String(256 * MIB));
});

test('a large value gives all its memory back when it is replaced or deleted', () => {
  const cache = openCache().set('key', 'small');
  const smallBytes = cache.stats().fast.bytes;
  expect(cache.set('key', noise(900 * KIB)).stats().fast.bytes).toBeGreaterThan(900 * KIB);
  expect(cache.set('key', 'small').stats().fast.bytes).toBe(smallBytes);
  cache.set('key', noise(900 * KIB)).delete('key');
  expect(cache.stats().fast.bytes).toBe(0);
});
