import { describe, expect, test } from 'vitest';
import { MIB, expectConsistent, fill, openCache } from '../support/caches';
import { expectRefusal } from '../support/errors';

describe.each(['fast', 'slow'])('the size of the %s tier', (tier) => {
  test.each([
    [4 * MIB, 4 * MIB],
    [4 * MIB + 1, 4 * MIB + 1],
    ['4MiB', 4 * MIB],
    ['4.5 mib', 4.5 * MIB],
    ['64mb', 64e6],
    ['5000KB', 5e6],
    ['5000 KiB', 5000 * 1024],
    ['0.01 GB', 1e7],
    ['0.125GIB', 128 * MIB],
    ['5000000B', 5e6],
    [{ size: '8MiB' }, 8 * MIB],
  ])('%j is %i bytes', (size, bytes) => {
    expect(openCache({ [tier]: size }).stats()[tier].capacity).toBe(bytes);
  });

  test.each([0, '1KiB', '4MB', 4 * MIB - 1])('%j is refused, naming the minimum', (size) => {
    const error = expectRefusal(() => openCache({ [tier]: size }), 'INVALID_SIZE', RangeError);
    expect(error.message).toContain(tier);
    expect(error.message).toMatch(/4 ?MiB/);
  });

  test.each([[''], ['MiB'], ['8 parsecs'], ['-8MiB'], ['8MiB 4KiB'], ['8,5MiB'], [true], [{}]])(
    '%j is no size',
    (size) => void expectRefusal(() => openCache({ [tier]: size }), 'INVALID_SIZE'),
  );

  test.each([-1, NaN, Infinity, 2 ** 64])('%d is out of range', (size) => {
    expectRefusal(() => openCache({ [tier]: size }), 'INVALID_SIZE', RangeError);
  });

  test('is refused when no machine has that much', () => {
    expect(() => openCache({ [tier]: '4000TiB' })).toThrow(
      expect.objectContaining({ code: expect.stringMatching(/^ERR_TIERCACHE_/) }),
    );
  });

  test('is not quoted at length in an error', () => {
    const error = expectRefusal(() => openCache({ [tier]: '9'.repeat(1e6) }), 'INVALID_SIZE');
    expect(error.message.length).toBeLessThan(300);
  });
});

test('sizes that are no multiple of a page are used, and not exceeded', () => {
  const cache = openCache({ fast: 4 * MIB + 12_345, slow: 5_000_001 });
  fill(cache, { count: 12_000, bytes: 1000 });
  const { fast, slow } = cache.stats();
  for (const { bytes, capacity } of [fast, slow]) expect(bytes / capacity).toBeGreaterThan(0.75);
  expectConsistent(cache);
});
