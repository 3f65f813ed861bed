import { expect, test } from 'vitest';
import { fill, keysIn, lostKeys, openCache } from '../support/caches';
import { expectRefusal } from '../support/errors';

const openSlowed = (emulatedLatencyNs) =>
  openCache({
    slow: { size: '16MiB', emulatedLatencyNs },
    placement: 'demote-only',
    background: false,
  });

test.each([0, 0.5, 150, 2000])('%d ns changes neither results nor placement', (latency) => {
  const [plain, slowed] = [openSlowed(undefined), openSlowed(latency)];
  for (const cache of [plain, slowed]) {
    const keys = fill(cache, { count: 2000, bytes: 4000 });
    cache.getMany(keys);
    expect(lostKeys(cache, keys, 4000)).toEqual([]);
  }
  expect(slowed.stats().slow.hits).toBeGreaterThan(0);
  expect(slowed.stats()).toEqual(plain.stats());
});

// Only a lower bound, which no load on the machine can break.
test('a read of the slow tier waits', () => {
  const cache = openSlowed(200_000);
  const [key] = keysIn('slow', cache, fill(cache, { count: 1000, bytes: 4000 }));
  const start = performance.now();
  for (let read = 0; read < 100; read++) cache.get(key);
  expect(performance.now() - start).toBeGreaterThan(100 * 0.2 * 0.8);
});

test.each([[-1], [NaN], [Infinity], [1_000_001], ['150'], [null]])('%o is refused', (latency) => {
  const error = expectRefusal(() => openSlowed(latency), 'INVALID_OPTION');
  expect(error.message).toContain('emulatedLatencyNs');
});
