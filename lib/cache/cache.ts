import { checkName } from '../base/checks';
import { Connection } from './connection';
import { native } from '../addon';
import { DEFAULT_TENANT, POOL_NUMBERS } from '../addon/calls/tenants';
import { parseOptions } from '../options/cache';
import { record } from './recording';
import { resize } from './resize';
import { load, save } from '../snapshots/files';
import { Store, valuesOf } from './store';
import { Tenant } from './tenant';
import { parseTenantOptions } from '../options/tenant';
import type { Stats } from '../types/statistics';
import type { Options } from '../types/cache-options';
import type { Recording } from '../types/recording';
import type { Size } from '../types/size';
import type { TenantOptions } from '../types/tenant-options';

/** A cache outside the JavaScript heap. With a `name`, all threads and processes share it. */
export class TierCache<V = unknown> extends Store<V> implements Disposable {
  readonly #connection: Connection;
  readonly #created: boolean;

  // By pool number, so that dropped tenants do not pile up.
  readonly #tenants: Map<number, { id: number; tenant: Tenant }> = new Map();

  constructor(options?: Options<V>) {
    const connection = new Connection(parseOptions(options));
    super(connection, DEFAULT_TENANT, connection.newValues());
    this.#connection = connection;
    this.#created = native.isCreator(connection.id);
  }

  /**
   * Whether this object's constructor made the cache, and did not find it open. Of all who race for
   * a name it is true for one, which is the one to `load` a snapshot.
   */
  get created(): boolean {
    return this.#created;
  }

  /**
   * A named part of the cache, with its own keys. Makes it, or finds it and changes the options
   * that are given.
   */
  tenant<T = unknown>(name: string, options?: TenantOptions<T>): Tenant<T> {
    const connection = this.#connection;
    const parsed = parseTenantOptions(options);
    connection.clock?.tick();
    const id = native.openTenant(connection.id, checkName(name, "A tenant's name"), parsed);
    if (parsed.dumpWhenIdle) connection.idleTenants.watch(id, parsed.dumpWhenIdle);
    let known = this.#tenants.get(id % POOL_NUMBERS);
    if (known?.id !== id) {
      const values = id === DEFAULT_TENANT ? valuesOf(this) : connection.newValues();
      known = { id, tenant: new Tenant(connection, id, name, values) };
      this.#tenants.set(id % POOL_NUMBERS, known);
    }
    valuesOf(known.tenant).configure(parsed.values);
    if (id !== DEFAULT_TENANT || parsed.penaltyClasses) connection.modeller.startIfNeeded();
    return known.tenant as Tenant<T>;
  }

  /** Divides the memory among the tenants now. It then moves between them as writes need it. */
  rebalance(): Promise<void> {
    return this.#connection.stayOpenFor(this.#connection.modeller.rebalance());
  }

  /** The statistics of the whole cache, for all tenants and all processes that share it. */
  stats(): Stats {
    this.#connection.clock?.tick();
    return native.stats(this.#connection.id);
  }

  /** Changes the size of either tier. Shrinking evicts what it must, and gives the memory back. */
  resize(sizes: {
    /** Bytes, or a string such as `'256MiB'`. At least 4 MiB. Unchanged by default. */
    fast?: Size | undefined;
    /** The same, for a cache that was opened with a slow tier. Unchanged by default. */
    slow?: Size | undefined;
  }): void {
    this.#connection.clock?.tick();
    resize(this.#connection, sizes);
  }

  /** Writes every tenant to a file, which it replaces all at once. The cache serves meanwhile. */
  save(path: string): Promise<void> {
    return this.#connection.stayOpenFor(save(this.#connection, path));
  }

  /**
   * Adds the entries of a file that `save` wrote; the most used, if not all fit. Keys that were
   * deleted since come back, so load a shared cache only if `created` is true.
   */
  load(
    path: string,
    options?: {
      /** With `false`, keys that are already there keep their values. `true` by default. */
      overwrite?: boolean | undefined;
    },
  ): Promise<void> {
    return this.#connection.stayOpenFor(load(this.#connection, path, options));
  }

  /**
   * Logs the requests for a sample of the keys, hashed, to a new file for `tiercache mrc` and
   * `plan`.
   */
  async record(
    path: string,
    options?: {
      /** How long it records, in milliseconds. 60,000 by default. */
      duration?: number | undefined;
      /** The share of the keys that it follows, from 0.000001 to 1. 0.01 by default. */
      rate?: number | undefined;
      /** Ends the recording early, and keeps the file. None by default. */
      signal?: AbortSignal | undefined;
    },
  ): Promise<Recording> {
    return await this.#connection.stayOpenFor(record(this.#connection.id, path, options));
  }

  /**
   * Does the background work now: removes expired entries, frees memory, and moves entries between
   * tiers.
   */
  maintain(): void {
    this.#connection.clock?.tick();
    native.maintain(this.#connection.id);
  }

  /** Checks the cache's internal structures, and throws if one is damaged. It reads every entry. */
  verify(): void {
    native.verify(this.#connection.id);
  }

  /** Gives the memory back, unless others share it. Every later call throws, but for another `close`. */
  close(): void {
    this.#connection.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
