// tiercache/unstorage: a driver for unstorage, and so for Nitro and Nuxt.
import { checkFields, refuseOption } from './base/checks';
import { hasCode } from './base/errors';
import { TierCache } from './cache/cache';
import { Store, valuesOf } from './cache/store';
import type { Options } from './types/cache-options';

/* eslint-disable @typescript-eslint/no-explicit-any -- a store may hold any type of value */

interface DriverOptions {
  /** A cache or a tenant. Nitro's configuration holds only JSON, so there it is a cache's options. */
  store: Store<any> | (Options & { name: string });
}

/** Its `ttl` is in seconds. */
type WriteOptions = Readonly<Record<string, any>>;

interface Driver {
  name: string;
  flags: { ttl: boolean };
  hasItem(key: string): boolean;
  getItem(key: string): any;
  getItemRaw?(key: string): unknown;
  setItem(key: string, value: string, options?: WriteOptions): void;
  setItemRaw?(key: string, value: unknown, options?: WriteOptions): void;
  removeItem(key: string): void;
  getKeys(base?: string): string[];
  clear(base?: string): void;
  dispose(): void;
}

// Keeps these keys apart from others in the same store. Snapshots hold it.
const PREFIX = 'unstorage:';

// unstorage's drivers take 0 or less as no lifetime. The store refuses what is not a number.
function lifetimeOf(seconds: any): number | undefined {
  if (typeof seconds !== 'number') return seconds ?? undefined;
  return seconds <= 0 ? undefined : seconds * 1000;
}

/** Makes a driver, as in `createStorage({ driver: tierCacheDriver({ store: cache }) })`. */
function tierCacheDriver(options: DriverOptions): Driver {
  // Nitro passes a mount's whole configuration, with its `driver`.
  const { store: source } = checkFields(options, 'the options', ['store', 'driver']);
  if (!(source instanceof Store) && typeof (source as Options | undefined)?.name !== 'string') {
    refuseOption('store', source, 'a TierCache, a tenant, or the options of a cache with a name');
  }
  // Nitro also makes its drivers while it builds, where the cache should not be opened.
  let ownCache: TierCache | undefined;
  const store = (): Store =>
    source instanceof Store ? source : (ownCache ??= new TierCache(source as Options));
  const keepsBuffers =
    source instanceof Store
      ? valuesOf(source).keepsBuffers
      : ((source as Options).codec ?? 'structured') === 'structured';

  const get = (key: string): unknown => store().get(PREFIX + key) ?? null;

  function set(key: string, value: unknown, options?: WriteOptions): void {
    try {
      store().set(PREFIX + key, value, { ttl: lifetimeOf(options?.ttl) });
    } catch (error) {
      // Nitro only logs this, and would go on serving the old value.
      if (hasCode(error, 'ERR_TIERCACHE_VALUE_TOO_LARGE')) store().delete(PREFIX + key);
      throw error;
    }
  }

  return {
    name: 'tiercache',
    flags: { ttl: true },
    hasItem: (key) => store().has(PREFIX + key),
    getItem: get,
    setItem: set,
    // Without these, unstorage stores raw values as text, which a codec leaves alone.
    ...(keepsBuffers && { getItemRaw: get, setItemRaw: set }),
    removeItem: (key) => void store().delete(PREFIX + key),
    getKeys: (base = '') =>
      Array.from(store().keys({ prefix: PREFIX + base }), (key) => key.slice(PREFIX.length)),
    clear: (base = '') => void store().deletePrefix(PREFIX + base),
    // The entries stay, for the other processes.
    dispose: () => ownCache?.close(),
  };
}

// `require` and `import` both give the function. Compiled imports look for it under `default`.
tierCacheDriver.default = tierCacheDriver;
export = tierCacheDriver;
