// A library that exports what it infers from the package's methods.
import { type FetchOptions, type Loader, type Store, TierCache } from 'tiercache';
import type { RedisTier } from 'tiercache/redis';

const cache = new TierCache<string>();
export const add = cache.add.bind(cache);
export const increment = cache.increment.bind(cache);
export const update = cache.update.bind(cache);
export const entries = cache.entries.bind(cache);
export const fetchMany = cache.fetchMany.bind(cache);

// These two are public, so the declarations may name them.
export type Given = [Loader<string>, FetchOptions];
export const fetch = cache.fetch.bind(cache);
export const fetchOf = <V>(store: Store<V>) => store.fetch.bind(store);
export const remoteFetchOf = (tier: RedisTier) => tier.fetch.bind(tier);
