import { isUint8Array } from 'node:util/types';
import { checkFields, checkNumber, checkTtl, refuseArgument, refuseKey } from '../base/checks';
import { checkTags, checkTagsToDelete } from '../base/tags';
import { checkKeys, readMany } from '../fetch/read-many';
import type { StoreValues } from '../values/store-values';
import type { Connection } from './connection';
import { type Batches, batchesOf } from './ranges';
import { update } from './update';
import { describe, typeError } from '../base/errors';
import type { CurvePoint } from '../model/curve';
import { native } from '../addon';
import { type Payload, ValueType } from '../addon/payload';
import type { KeyRange, SetOptions, UpdateOptions } from './call-options';
import type { FetchMethods } from '../fetch/types';

// A user's declaration files cannot name our private types, so this makes TypeScript spell them
// out.
type Inline<T> = { [Name in keyof T]: T[Name] };

/** @internal */
export let idsOf: (store: Store) => [cache: number, tenant: number];

/** @internal */
export let valuesOf: (store: Store) => StoreValues;

/** @internal */
export let connectionOf: (store: Store) => Connection;

const MAX_COST = 1e15;
const SET_OPTIONS = ['ttl', 'cost', 'tags'];
const ADD_OPTIONS = ['ttl', 'tags'];
const TTL_OPTION = ['ttl'];

function ttlOf(options: unknown): number {
  return checkTtl(checkFields(options, 'the options', TTL_OPTION).ttl);
}

function ttlAndTagsOf(options: unknown): [ttl: number, tags: readonly string[] | undefined] {
  const { ttl, tags } = checkFields(options, 'the options', ADD_OPTIONS);
  return [checkTtl(ttl), checkTags(tags)];
}

function* walk<T>(batches: Batches, read: (key: string) => T | undefined): IterableIterator<T> {
  for (let keys = batches(); keys !== undefined; keys = batches()) {
    for (const key of keys) {
      const item = read(key);
      if (item !== undefined) yield item;
    }
  }
}

// What the addon's getInto does, for a value that a codec made.
function copyInto(value: unknown, target: Uint8Array): number | string | undefined {
  if (value === undefined) return -1;
  if (!Buffer.isBuffer(value)) return typeof value === 'string' ? value : undefined;
  if (value.length <= target.length) target.set(value);
  return value.length;
}

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging -- the class has both methods */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it only lends them to the class
export interface Store<V = unknown> extends FetchMethods<V> {}

/** Keys and their values: a `TierCache`, or one of its tenants. Times are in milliseconds. */
export class Store<V = unknown> {
  static {
    idsOf = (store) => [store.#connection.id, store.#tenant];
    valuesOf = (store) => store.#values;
    connectionOf = (store) => store.#connection;
  }

  readonly #connection: Connection;
  readonly #tenant: number;
  readonly #values: StoreValues;

  /** @internal */
  constructor(connection: Connection, tenant: number, values: StoreValues) {
    this.#values = values;
    this.#connection = connection;
    this.#tenant = tenant;
  }

  /** The number of entries, with any that have just expired. It leaves out other tenants. */
  get size(): number {
    this.#connection.clock?.tick();
    return native.size(this.#connection.id, this.#tenant);
  }

  /** The value, or `undefined`. It is a copy, unless the store has `copy: false`. */
  get(key: string): V | undefined {
    if (typeof key !== 'string') refuseKey(key);
    this.#connection.clock?.tick();
    this.#connection.modeller.pump?.();
    return this.#read(key) as V | undefined;
  }

  /** Like `get`, but it changes neither the statistics nor what is evicted. */
  peek(key: string): V | undefined {
    if (typeof key !== 'string') refuseKey(key);
    this.#connection.clock?.tick();
    this.#values.offer(key);
    return this.#values.read(native.peek(this.#connection.id, this.#tenant, key), key) as
      V | undefined;
  }

  /** Whether the key is there. It changes neither the statistics nor what is evicted. */
  has(key: string): boolean {
    return this.remainingTtl(key) !== undefined;
  }

  /** Milliseconds to expiry: `Infinity` if there is none, `undefined` for a missing key. */
  remainingTtl(key: string): number | undefined {
    if (typeof key !== 'string') refuseKey(key);
    this.#connection.clock?.tick();
    return native.remainingTtl(this.#connection.id, this.#tenant, key);
  }

  /**
   * Copies a Buffer, or a string as UTF-8, into `target` if it fits.
   * Returns the value's length in bytes, or -1 on a miss.
   */
  getInto(key: string, target: Uint8Array): number {
    if (typeof key !== 'string') refuseKey(key);
    this.#connection.clock?.tick();
    if (!isUint8Array(target)) refuseArgument('target', target, 'a Buffer or Uint8Array');
    this.#connection.modeller.pump?.();
    const found = this.#values.isBuiltIn
      ? native.getInto(this.#connection.id, this.#tenant, key, target)
      : copyInto(this.#read(key), target);
    if (typeof found === 'number') return found;
    if (found === undefined) {
      throw typeError(
        'ERR_TIERCACHE_INVALID_VALUE',
        `The value of ${describe(key)} is neither a Buffer nor a string. Read it with get().`,
      );
    }
    const length = Buffer.byteLength(found);
    if (length <= target.length) new TextEncoder().encodeInto(found, target);
    return length;
  }

  /** The value of each key, or `undefined`. In a large cache it beats a loop of `get`. */
  getMany(keys: readonly string[]): (V | undefined)[] {
    const checked = checkKeys(this.#connection, this.#tenant, keys);
    return readMany(this.#connection, this.#tenant, this.#values, checked) as (V | undefined)[];
  }

  /** Stores a copy of the value, in place of any old value, lifetime and tags. */
  set(key: string, value: V, options?: Inline<SetOptions>): this {
    if (typeof key !== 'string') refuseKey(key);
    this.#connection.clock?.tick();
    this.#connection.modeller.pump?.();
    if (typeof value === 'string' && options === undefined && this.#values.isBuiltIn) {
      native.setString(this.#connection.id, this.#tenant, key, value);
      return this;
    }
    const { ttl, cost, tags } = checkFields(options, 'the options', SET_OPTIONS);
    const lifetime = checkTtl(ttl);
    const labels = checkTags(tags);
    // Zero tells the addon that no cost was given.
    const weight = cost === undefined ? 0 : Math.max(checkNumber(cost, 'cost', 0, MAX_COST), 1e-30);
    const { type, payload } = this.#values.encode(value);
    native.set(this.#connection.id, this.#tenant, key, payload, type, lifetime, weight, labels);
    return this;
  }

  /** Stores all the entries or, if one is refused, none. `ttl` (ms) and `tags` are as for `set`. */
  setMany(
    entries: Iterable<readonly [string, V]>,
    options?: Inline<Pick<SetOptions, 'ttl' | 'tags'>>,
  ): this {
    if (typeof entries?.[Symbol.iterator] !== 'function') {
      refuseArgument('entries', entries, 'an iterable of [key, value] pairs');
    }
    const [ttl, tags] = ttlAndTagsOf(options);
    this.#connection.clock?.tick();
    const checked: [string, Payload, ValueType][] = [];
    for (const entry of entries) {
      if (!Array.isArray(entry)) refuseArgument('Each entry', entry, 'a [key, value] pair');
      const [key, value] = entry as unknown[];
      if (typeof key !== 'string') refuseKey(key);
      const { type, payload } = this.#values.encodeToKeep(value);
      native.checkEntry(this.#connection.id, this.#tenant, key, payload, type, tags);
      // A generator or a codec may fill the same Buffer again for the next entry.
      const mayChange = type === ValueType.Bytes && (!Array.isArray(entries) || payload !== value);
      checked.push([key, mayChange ? Buffer.from(payload as Buffer) : payload, type]);
    }
    this.#checkOpen();
    for (const [key, payload, type] of checked) {
      native.set(this.#connection.id, this.#tenant, key, payload, type, ttl, 0, tags);
    }
    return this;
  }

  /** Like `set`, with its `ttl` (ms) and `tags`, but only if the key is absent. Returns whether it stored. */
  add(key: string, value: V, options?: Inline<Pick<SetOptions, 'ttl' | 'tags'>>): boolean {
    if (typeof key !== 'string') refuseKey(key);
    this.#connection.clock?.tick();
    const [ttl, tags] = ttlAndTagsOf(options);
    const { type, payload } = this.#values.encode(value);
    return native.add(this.#connection.id, this.#tenant, key, payload, type, ttl, tags);
  }

  /** Adds to a number atomically. A missing key starts at 0, and only then gets `ttl` (ms; the store's by default). */
  increment(key: string, by: number = 1, options?: Inline<Pick<SetOptions, 'ttl'>>): number {
    if (typeof key !== 'string') refuseKey(key);
    this.#connection.clock?.tick();
    if (!Number.isFinite(by)) refuseArgument('by', by, 'a finite number');
    return native.increment(this.#connection.id, this.#tenant, key, by, ttlOf(options));
  }

  /**
   * Gives a present key a new `ttl` in milliseconds, the store's by default, and counts as a use.
   * Returns whether it was present. It never brings a key back.
   */
  touch(key: string, options?: Inline<Pick<SetOptions, 'ttl'>>): boolean {
    if (typeof key !== 'string') refuseKey(key);
    const ttl = ttlOf(options);
    this.#connection.clock?.tick();
    this.#connection.modeller.pump?.();
    return native.touch(this.#connection.id, this.#tenant, key, ttl);
  }

  /** Reads and deletes. Of all who race for a key, one gets the value. */
  take(key: string): V | undefined {
    if (typeof key !== 'string') refuseKey(key);
    return update(this.#connection, this.#tenant, this.#values, key, () => undefined, 0).before as
      V | undefined;
  }

  /**
   * Stores what `change` makes of the present value, atomically, and returns it. `undefined`
   * deletes. If another writer comes between, `change` runs again. The entry keeps its tags, and
   * its expiry time unless you give a `ttl`, in milliseconds.
   */
  update(
    key: string,
    change: (current: V | undefined) => V | undefined,
    options?: Inline<UpdateOptions>,
  ): V | undefined {
    if (typeof key !== 'string') refuseKey(key);
    if (typeof change !== 'function') refuseArgument('change', change, 'a function');
    const untyped = change as (current: unknown) => unknown;
    return update(this.#connection, this.#tenant, this.#values, key, untyped, ttlOf(options))
      .after as V | undefined;
  }

  /** Deletes the key, and returns whether it was there. */
  delete(key: string): boolean {
    if (typeof key !== 'string') refuseKey(key);
    this.#connection.clock?.tick();
    return native.remove(this.#connection.id, this.#tenant, key);
  }

  /**
   * Deletes every key that starts with `prefix`, and returns how many. An ordered store visits only
   * those keys, and any other walks the whole cache.
   */
  deletePrefix(prefix: string): number {
    if (typeof prefix !== 'string') refuseKey(prefix, 'prefix');
    this.#connection.clock?.tick();
    return native.removeByPrefix(this.#connection.id, this.#tenant, prefix);
  }

  /**
   * Deletes this store's entries with any of the tags. Loads under way with one are not stored.
   * Beyond about 2,000 entries, `size` counts the rest until their memory is freed.
   */
  deleteTags(tags: readonly string[]): void {
    const checked = checkTagsToDelete(tags);
    native.removeByTags(this.#connection.id, this.#tenant, checked);
  }

  /**
   * Ends the lifetime of this store's entries with any of the tags. `fetch` may still serve them
   * within their stale windows, counted from now. Loads under way with one are not stored.
   */
  expireTags(tags: readonly string[]): void {
    this.#connection.clock?.tick();
    native.expireByTags(this.#connection.id, this.#tenant, checkTagsToDelete(tags));
  }

  /** Deletes this store's keys at once. It leaves other tenants alone, even on the cache. */
  clear(): void {
    native.clear(this.#connection.id, this.#tenant);
  }

  /** A key that is there throughout comes exactly once. Only an `ordered` store sorts them. */
  keys(options?: Inline<KeyRange>): IterableIterator<string> {
    return this.#walk(options, (key) => (this.has(key) ? key : undefined));
  }

  /** Like `keys`, with the same options, but with the values. It does not count as a use. */
  entries(options?: Inline<KeyRange>): IterableIterator<[string, V]> {
    return this.#walk(options, (key): [string, V] | undefined => {
      const value = this.peek(key);
      return value === undefined ? undefined : [key, value];
    });
  }

  /** @internal */
  fetch<Result>(key: string, load: unknown, options?: unknown): Promise<Result> {
    const { fetcher } = this.#connection;
    return fetcher.fetch(this, this.#tenant, this.#values, key, load, options) as Promise<Result>;
  }

  /** @internal */
  fetchMany(keys: readonly string[], load: unknown, options?: unknown): Promise<(V | undefined)[]> {
    const { fetcher } = this.#connection;
    const values = fetcher.fetchMany(this, this.#tenant, this.#values, keys, load, options);
    return values as Promise<(V | undefined)[]>;
  }

  /** The share of reads that would miss at each size in bytes, under the policy `'lru'`. */
  missRatioCurve(): Promise<CurvePoint[]> {
    return this.#connection.stayOpenFor(this.#connection.modeller.curveOf(this.#tenant));
  }

  #read(key: string): unknown {
    const values = this.#values;
    const fromHeap = values.recall(key);
    return values.present(
      fromHeap !== undefined
        ? fromHeap
        : values.take(native.get(this.#connection.id, this.#tenant, key), key),
    );
  }

  #checkOpen(): void {
    this.#connection.clock?.tick();
    native.size(this.#connection.id, this.#tenant);
  }

  // Not a generator itself, so that a mistake throws at the call and not at the first step.
  #walk<T>(options: unknown, read: (key: string) => T | undefined): IterableIterator<T> {
    return walk(batchesOf(this.#connection, this.#tenant, options), read);
  }
}
