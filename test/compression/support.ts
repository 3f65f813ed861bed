import { expect } from 'vitest';
import { fill, openCache, tierOf } from '../support/caches';

export const SLOW = { size: '16MiB', compress: true };

/** Its entries move only when a test makes them, and the oldest are demoted first. */
export const openCompressing = (options = {}) =>
  openCache({ slow: SLOW, background: false, placement: 'naive', ...options });

export function ratioOf(cache) {
  const { uncompressedBytes, bytes } = cache.stats().slow;
  return uncompressedBytes / bytes;
}

/** Writes other entries until these have left the fast tier. */
export function demote(cache, keys) {
  const areSlow = () => keys.every((key) => tierOf(cache, key) === 'slow');
  for (let round = 0; round < 20 && !areSlow(); round++)
    fill(cache, { count: 1500, bytes: 3000, prefix: `filler:${round}:` });
  expect(areSlow()).toBe(true);
}
