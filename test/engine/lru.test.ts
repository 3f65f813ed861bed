import { expect, test } from 'vitest';
import { fill, lostKeys, openCache } from '../support/caches';

/** How many of the oldest quarter are evicted, after `touch` on each and a quarter of new keys. */
function lostAfter(touch, samples = 16) {
  const policy = { name: 'lru', samples };
  const cache = openCache({ maxEntries: 2000, policy, background: false });
  const oldest = fill(cache, { count: 2000 }).slice(0, 500);
  for (const key of oldest) touch(cache, key);
  fill(cache, { count: 500, prefix: 'new:' });
  return lostKeys(cache, oldest).length;
}

test.each([
  ['get', (cache, key) => cache.get(key)],
  ['getMany', (cache, key) => cache.getMany([key])],
  ['getInto', (cache, key) => cache.getInto(key, Buffer.alloc(300))],
  ['set', (cache, key) => cache.set(key, cache.peek(key))],
])('%s keeps an entry from eviction', (_, touch) => {
  expect(lostAfter(touch)).toBeLessThan(10);
});

test.each([
  ['peek', (cache, key) => cache.peek(key)],
  ['has', (cache, key) => cache.has(key)],
  ['remainingTtl', (cache, key) => cache.remainingTtl(key)],
  ['entries', (cache, key) => [...cache.entries({ prefix: key })]],
])('%s does not', (_, touch) => {
  expect(lostAfter(touch)).toBeGreaterThan(350);
});

test('more samples come closer to exact LRU, and one is random', () => {
  const [one, four, many] = [1, 4, 64].map((samples) => lostAfter(() => {}, samples));
  // Random eviction takes 500 * (1 - e ** -0.25) = 111 of them.
  expect(one).toBeGreaterThan(70);
  expect(one).toBeLessThan(150);
  expect(four).toBeGreaterThan(one);
  expect(many).toBeGreaterThan(four);
});
