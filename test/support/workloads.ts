import { TierCache } from 'tiercache';
import { range } from './caches';

export function seededRandom(seed) {
  let state = (seed * 48271) % 2147483647 || 1;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}

export function loop(keys, requests) {
  return range(requests).map((step) => step % keys);
}

const knownWeights = new Map<string, Float64Array>();

function cumulativeWeights(keys, skew) {
  const id = `${keys} ${skew}`;
  let total = 0;
  if (!knownWeights.has(id))
    knownWeights.set(
      id,
      new Float64Array(range(keys).map((rank) => (total += (rank + 1) ** -skew))),
    );
  return knownWeights.get(id);
}

/** Ranks from 0, the most popular. */
export function zipf(keys, skew, requests, seed = 1) {
  const random = seededRandom(seed);
  const cumulative = cumulativeWeights(keys, skew);
  const total = cumulative[keys - 1];
  return range(requests).map(() => {
    const wanted = random() * total;
    let low = 0;
    let high = keys - 1;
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
