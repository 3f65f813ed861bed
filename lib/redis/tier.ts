import {
  checkFields,
  checkNumber,
  checkTtl,
  refuseArgument,
  refuseKey,
  refuseOption,
} from '../base/checks';
import type { Encoded } from '../values';
import { TierCacheError } from '../base/errors';
import { checkTags, checkTagsToDelete } from '../base/tags';
import { fillGaps } from '../fetch/batch';
import { withOwnBytes } from '../fetch/loaded';
import {
  type CallOutcome,
  type LoadRequest,
  parseBatchRequest,
  parseRequest,
} from '../fetch/options';
import { isWatched, watchFetch, watchFetchMany } from '../fetch/outcomes';
import type { Revalidation } from '../fetch/revalidation';
import { Store, valuesOf } from '../cache/store';
import { Tenant } from '../cache/tenant';
import type { FetchMethods } from '../fetch/types';
import type { Client } from './connections';
import { Fetches } from './fetches';
import { Coordinator, type WriteOptions } from './coordinator';
import { TierRevalidation } from './revalidation';
import { type Change, DELETED, EXPIRED } from './tag-script';
import { encodeForRedis } from './values';

export interface RedisTierOptions {
  /** The start of every key in Redis, before the tenant's name. `'tiercache:'` by default. */
  prefix?: string | undefined;
  /** Milliseconds after which a call to Redis fails. 2,000 by default. */
  timeout?: number | undefined;
  /**
   * Once Redis has been silent for this many milliseconds, reads stop using local copies. At least
   * 40; 1,000 by default.
   */
  maxStaleness?: number | undefined;
}

const LONGEST_WAIT = 2 ** 30;

function parseWriteOptions(options: unknown): WriteOptions {
  const { ttl, tags } = checkFields(options, 'the options', ['ttl', 'tags']);
  return { ttl: checkTtl(ttl), tags: checkTags(tags) };
}

/** @internal */
export let revalidationOf: (tier: RedisTier) => Revalidation;

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- the class has both methods */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it only lends them to the class
export interface RedisTier<V = unknown> extends FetchMethods<V> {}

/** One view of a cache for many hosts: Redis holds the data, and a local store copies of it. */
export class RedisTier<V = unknown> {
  readonly #store: Store<V>;
  readonly #coordinator: Coordinator;
  readonly #fetches: Fetches;
  #revalidation?: Revalidation;
  #isClosed: boolean = false;

  static {
    revalidationOf = (tier) =>
      (tier.#revalidation ??= new TierRevalidation(tier.#coordinator, tier.#store, (key) =>
        tier.#check(key),
      ));
  }

  private constructor(store: Store<V>, coordinator: Coordinator) {
    this.#store = store;
    this.#coordinator = coordinator;
    this.#fetches = new Fetches(coordinator, store);
  }

  /**
   * Resolves once Redis reports changes to this process. It empties `store`, which from then on you
   * must use only through the tier.
   */
  static async connect<V = unknown>(
    store: Store<V>,
    client: Client,
    options?: RedisTierOptions,
  ): Promise<RedisTier<V>> {
    if (!(store instanceof Store)) refuseArgument('store', store, 'a TierCache or a tenant');
    if (typeof client?.callBuffer !== 'function' || typeof client.duplicate !== 'function')
      refuseArgument('client', client, 'a Redis or Cluster of ioredis');
    const {
      prefix = 'tiercache:',
      timeout = 2000,
      maxStaleness = 1000,
    } = checkFields(options, 'the options', ['prefix', 'timeout', 'maxStaleness']);
    if (typeof prefix !== 'string' || !prefix.isWellFormed())
      refuseOption('prefix', prefix, 'a well-formed string');
    const name = store instanceof Tenant ? store.name : 'default';
    const settings = {
      // The length keeps tenant "a" with key "b:c" apart from "a:b" with "c".
      prefix: `${prefix}${name.length}:${name}:`,
      timeout: checkNumber(timeout, 'timeout', 1, LONGEST_WAIT),
      maxStaleness: checkNumber(maxStaleness, 'maxStaleness', 40, LONGEST_WAIT),
    };
    store.has('');
    if (client.status === 'wait') client.connect().catch(() => undefined);

    const coordinator = new Coordinator(store, client, settings);
    try {
      await coordinator.open();
    } catch (error) {
      await coordinator.close();
      throw error;
    }
    return new RedisTier(store, coordinator);
  }

  /** The local copy of the value, or else what Redis has, or `undefined`. */
  async get(key: string): Promise<V | undefined> {
    const copy = this.#copyOf(key);
    if (copy !== undefined) return copy;
    const reading = await this.#coordinator.read(key);
    return reading !== undefined && reading.overdue < 0
      ? (valuesOf(this.#store).decode(reading) as V)
      : undefined;
  }

  /** Resolves once Redis has the value. */
  async set(
    key: string,
    value: V,
    options?: {
      /** How long the entry lives, in milliseconds. 0 means for ever. The store's by default. */
      ttl?: number | undefined;
      /** Labels for `deleteTags` and `expireTags`: up to 128, each of 1 to 1,024 bytes. None by default. */
      tags?: readonly string[] | undefined;
    },
  ): Promise<void> {
    const [parsed, encoded] = [parseWriteOptions(options), encodeForRedis(this.#store, value)];
    await this.#coordinator.write(this.#check(key), encoded, parsed);
  }

  /** Resolves to whether Redis had the key. */
  async delete(key: string): Promise<boolean> {
    return await this.#coordinator.delete(this.#check(key));
  }

  /** @internal */
  async fetch<Result>(key: string, load: unknown, options?: unknown): Promise<Result> {
    const request = parseRequest(key, load, options);
    if (!isWatched(request)) return this.#answer(request) as Result;
    return (await watchFetch(this.#store, request, this.#answer.bind(this, request))) as Result;
  }

  /** @internal */
  async fetchMany(
    keys: readonly string[],
    load: unknown,
    options?: unknown,
  ): Promise<(V | undefined)[]> {
    const checked = this.#checkAll(keys);
    const common = parseBatchRequest(load, options);
    const answer = (outcomes?: CallOutcome[]): unknown[] | Promise<unknown[]> => {
      const mayHit = !common.forceRefresh && this.#coordinator.watch.isTrusted;
      const found = mayHit ? this.#store.getMany(checked) : checked.map(() => undefined);
      if (!found.includes(undefined)) return found;
      return fillGaps(common, checked, found, (request) => this.#fetches.fetch(request), outcomes);
    };
    const values = isWatched(common) ? watchFetchMany(this.#store, checked, answer) : answer();
    return (await values) as (V | undefined)[];
  }

  /** Removes the entries that have any of the tags, on every host. It wins over loads under way. */
  async deleteTags(tags: readonly string[]): Promise<void> {
    await this.#changeTags(DELETED, tags);
  }

  /** Ends their lifetime instead, so that `fetch` may still serve them as stale. */
  async expireTags(tags: readonly string[]): Promise<void> {
    await this.#changeTags(EXPIRED, tags);
  }

  /** The value of each key, or `undefined`, as from `get`. */
  async getMany(keys: readonly string[]): Promise<(V | undefined)[]> {
    return await Promise.all(this.#checkAll(keys).map((key) => this.get(key)));
  }

  /** If an entry is refused here, none is sent. If Redis fails, some may be stored. */
  async setMany(
    entries: Iterable<readonly [string, V]>,
    options?: {
      /** How long each entry lives, in milliseconds. 0 means for ever. The store's by default. */
      ttl?: number | undefined;
      /** Labels for `deleteTags` and `expireTags`: up to 128, each of 1 to 1,024 bytes. None by default. */
      tags?: readonly string[] | undefined;
    },
  ): Promise<void> {
    if (typeof entries?.[Symbol.iterator] !== 'function')
      refuseArgument('entries', entries, 'an iterable of [key, value] pairs');
    const parsed = parseWriteOptions(options);
    const checked = Array.from(entries, (entry): [string, Encoded] => {
      if (!Array.isArray(entry)) refuseArgument('Each entry', entry, 'a [key, value] pair');
      // A generator or a codec may fill the same Buffer again for the next entry.
      const encoded = withOwnBytes(encodeForRedis(this.#store, entry[1]));
      return [entry[0], encoded];
    });
    this.#checkAll(checked.map(([key]) => key));
    await Promise.all(
      checked.map(([key, encoded]) => this.#coordinator.write(key, encoded, parsed)),
    );
  }

  /** Resolves to how many of the keys Redis had. */
  async deleteMany(keys: readonly string[]): Promise<number> {
    const results = await Promise.all(
      this.#checkAll(keys).map((key) => this.#coordinator.delete(key)),
    );
    return results.filter(Boolean).length;
  }

  /** Ends this tier's own connections. The client and the store stay open. */
  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#fetches.close();
    await this.#coordinator.close();
  }

  async #changeTags(kind: Change['kind'], given: unknown): Promise<void> {
    const tags = checkTagsToDelete(given);
    this.#check('');
    if (tags.length > 0) await this.#coordinator.tagLog.change({ kind, tags });
  }

  #answer(request: LoadRequest): unknown {
    const { key, forceRefresh } = request;
    if (forceRefresh) this.#check(key);
    const copy = forceRefresh ? undefined : this.#copyOf(key);
    return copy !== undefined ? copy : this.#fetches.fetch(request);
  }

  #copyOf(key: string): V | undefined {
    if (this.#coordinator.watch.isTrusted) return this.#store.get(key);
    this.#check(key);
    return undefined;
  }

  #check(key: unknown): string {
    if (typeof key !== 'string') refuseKey(key);
    if (this.#isClosed)
      throw new TierCacheError(
        'ERR_TIERCACHE_CLOSED',
        'This tier is closed. Call RedisTier.connect() again.',
      );
    // Throws for a key that is too long, and for a store that is gone.
    this.#store.has(key);
    return key;
  }

  #checkAll(keys: readonly string[]): string[] {
    if (!Array.isArray(keys)) refuseArgument('keys', keys, 'an array');
    this.#check('');
    return Array.from(keys, (key) => this.#check(key));
  }
}
