// What the server and the adapters need of a store beyond the package's interface.
import { native } from '../addon';
import { type Store, idsOf } from './store';

const MAX_VALUE_BYTES = 2 ** 28;

/**
 * Some live keys, and the cursor for the next. The first cursor is 0, and so is the last. A cursor is
 * a place in the hash table, so it takes no memory and is good in every process that holds the cache.
 */
export function scanKeys(
  store: Store,
  prefix: string,
  cursor: number,
): { keys: string[]; cursor: number } {
  return native.scanKeys(...idsOf(store), prefix, cursor);
}

/** Starts loading the entries of up to 16 keys. It changes nothing, and counts as no access. */
export function prefetchKeys(store: Store, keys: readonly string[]): void {
  const [cache, tenant] = idsOf(store);
  native.readAhead(cache, tenant, keys.length, ...keys);
}

/**
 * Adds to a 64-bit integer in one step. Returns `undefined`, and leaves the value, if the sum would
 * overflow, or the value is neither a safe integer nor decimal text or bytes.
 */
export function addInteger(
  store: Store,
  key: string,
  by: number | bigint,
): number | bigint | undefined {
  const [cache, tenant] = idsOf(store);
  return native.addInteger(cache, tenant, key, by);
}

/** The lifetime that `set` gives without a `ttl`. */
export function defaultTtlOf(store: Store): number {
  return native.defaultTtl(...idsOf(store)) || Infinity;
}

/** The time that the store's deadlines go by, in milliseconds from an arbitrary start. */
export function readClock(store: Store): number {
  return native.readClock(idsOf(store)[0]);
}

/** When the key expires by `readClock`. Unlike `remainingTtl`, it is not rounded. */
export function deadlineOnClock(store: Store, key: string): number | undefined {
  return native.deadline(...idsOf(store), key);
}

/** Of the store's cache, without `default`. */
export function countTenants(store: Store): number {
  return native.namedTenants(idsOf(store)[0]);
}

/** No larger value fits the store's cache. A tenant's bounds may refuse a smaller one too. */
export function largestValueOf(store: Store): number {
  const { fast, slow } = native.stats(idsOf(store)[0]);
  return Math.min(Math.max(fast.capacity, slow?.capacity ?? 0) / 4, MAX_VALUE_BYTES);
}
