import { TierCache } from 'tiercache';
import { range } from './caches';

export function seededRandom(seed) {
  let state = (seed * 48271) % 2147483647 || 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

export function loop(keys, requests) {
  return range(requests).map((step) => step % keys);
}

/** Ranks from 0, the most popular. */
export function zipf(keys, skew, requests, seed = 1) {
  const random = seededRandom(seed);
  let total = 0;
  const cumulative = range(keys).map((rank) => (total += (rank + 1) ** -skew));
  return range(requests).map(() => {
    const wanted = random() * total;
    let [low, high] = [0, keys - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (cumulative[middle] < wanted) low = middle + 1;
      else high = middle;
    }
    return low;
  });
}

/** Looks each key up, inserts on a miss, and returns the number of misses. */
export function lookUpAll(store, keys, value = 'v') {
  let misses = 0;
  for (const id of keys) {
    const key = String(id);
    if (store.get(key) !== undefined) continue;
    store.set(key, value);
    misses++;
  }
  return misses;
}

export function missRatio(keys, options, value = 'v') {
  const cache = new TierCache({ background: false, ...options });
  const misses = lookUpAll(cache, keys, value);
  cache.close();
  return misses / keys.length;
}
