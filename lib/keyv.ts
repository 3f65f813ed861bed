// tiercache/keyv: a storage adapter for Keyv 5 and 6.
import { EventEmitter } from 'node:events';
import { TierCache } from './cache/cache';
import { refuseKey } from './base/checks';
import { hasCode } from './base/errors';
import { Store } from './cache/store';
import type { Options } from './types/cache-options';

// With no Keyv to tell, a later time than this (the year 2001) is a deadline and not a lifetime.
const EARLIEST_DEADLINE = 1e12;

/* eslint-disable @typescript-eslint/no-explicit-any -- only `any` fits the types of both versions */

/**
 * A store for Keyv 5 and 6, as in `new Keyv({ store: new KeyvTierCache() })`. Give each Keyv its
 * own.
 */
export class KeyvTierCache extends EventEmitter {
  /** Keeps this adapter's keys apart from others in the same cache. Keyv sets it. */
  namespace?: string | undefined;

  readonly #store: Store;
  readonly #ownCache?: TierCache;
  // Keyv 5 offers its iterator only if the dialect or the url names a store that it knows.
  readonly #opts: object = { dialect: 'tiercache', url: 'tiercache:iterates-like-redis' };
  // Keyv 5 passes lifetimes and Keyv 6 deadlines. The first reads `opts` when it takes an adapter and
  // the second `capabilities`, which is how this one knows its caller.
  #keyvVersion?: 5 | 6;

  /** Takes a cache or tenant, or the options for a cache of its own. */
  constructor(storeOrOptions?: Store<any> | Options) {
    super();
    this.#store =
      storeOrOptions instanceof Store
        ? storeOrOptions
        : (this.#ownCache = new TierCache(storeOrOptions));
  }

  get opts(): any {
    this.#keyvVersion ??= 5;
    return this.#opts;
  }

  get capabilities(): any {
    this.#keyvVersion = 6;
    return { expires: true };
  }

  async get(key: string): Promise<any> {
    return this.#store.get(this.#keyOf(key));
  }

  async getMany(keys: string[]): Promise<any[]> {
    return this.#store.getMany(keys.map((key) => this.#keyOf(key)));
  }

  async has(key: string): Promise<boolean> {
    return this.#store.has(this.#keyOf(key));
  }

  async hasMany(keys: string[]): Promise<boolean[]> {
    return keys.map((key) => this.#store.has(this.#keyOf(key)));
  }

  /**
   * `time` is in milliseconds: a lifetime from Keyv 5, or a Unix time from Keyv 6. The store's
   * `ttl` by default.
   */
  async set(key: string, value: unknown, time?: number): Promise<boolean> {
    const ownKey = this.#keyOf(key);
    const ttl = this.#lifetimeOf(time);
    try {
      if (ttl !== undefined && ttl <= 0) this.#store.delete(ownKey);
      else this.#store.set(ownKey, value, ttl === undefined ? undefined : { ttl });
      return true;
    } catch (error) {
      // Keyv turns this into `false`, which few look at, so the old value must not stay.
      if (!hasCode(error, 'ERR_TIERCACHE_KEY_TOO_LONG')) this.#store.delete(ownKey);
      throw error;
    }
  }

  async setMany(
    entries: { key: string; value: unknown; ttl?: number; expires?: number }[],
  ): Promise<any> {
    return Promise.all(
      entries.map(({ key, value, ttl, expires }) =>
        this.set(key, value, expires ?? ttl).catch((error) => {
          if (!this.listenerCount('error')) throw error;
          this.emit('error', error);
          return false;
        }),
      ),
    );
  }

  async delete(key: string): Promise<boolean> {
    return this.#store.delete(this.#keyOf(key));
  }

  /** One result for each key; for Keyv 5, whether all were there. */
  async deleteMany(keys: string[]): Promise<any> {
    const results = keys.map((key) => this.#store.delete(this.#keyOf(key)));
    return this.#keyvVersion === 5 ? results.every(Boolean) : results;
  }

  /** Deletes the keys of this namespace, and no others. */
  async clear(): Promise<void> {
    this.#store.deletePrefix(this.#keyOf(''));
  }

  async *iterator(): AsyncGenerator<any[], void> {
    const prefix = this.#keyOf('');
    for (const [key, value] of this.#store.entries({ prefix }))
      yield [key.slice(prefix.length), value];
  }

  /** Closes the cache if this adapter made it. */
  async disconnect(): Promise<void> {
    this.#ownCache?.close();
  }

  // The length keeps namespace "a" with key "b:c" apart from "a:b" with "c". Snapshots hold these keys.
  #keyOf(key: string): string {
    if (typeof key !== 'string') refuseKey(key);
    const namespace = this.namespace ?? '';
    return `keyv:${namespace.length}:${namespace}:${key}`;
  }

  #lifetimeOf(time: number | undefined): number | undefined {
    if (typeof time !== 'number') return time ?? undefined;
    const isDeadline =
      this.#keyvVersion === undefined ? time > EARLIEST_DEADLINE : this.#keyvVersion === 6;
    return isDeadline ? time - Date.now() : time || undefined;
  }
}
