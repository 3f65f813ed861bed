import { checkName } from '../base/checks';
import { Connection } from './connection';
import { DEFAULT_TENANT, ACCOUNT_NUMBERS, native } from '../addon';
import { parseOptions } from '../options/cache';
import { record } from './recording';
import { resize } from './resize';
import { load, save } from '../snapshots/files';
import { Store, valuesOf } from './store';
import { Tenant } from './tenant';
import { parseTenantOptions } from '../options/tenant';
import type { Options, Recording, Size, Stats, TenantOptions } from '../types';

/** A cache outside the JavaScript heap, on one or two tiers of memory. */
export class TierCache<V = unknown> extends Store<V> implements Disposable {
  readonly #connection: Connection;

  // By account number, so that dropped tenants do not pile up.
  readonly #tenants: Map<number, { id: number; tenant: Tenant }> = new Map();

  constructor(options?: Options<V>) {
    const connection = new Connection(parseOptions(options));
    super(connection, DEFAULT_TENANT, connection.newValues());
    this.#connection = connection;
  }

  /** Makes the tenant, or finds it and changes the options that are given. */
  tenant<T = unknown>(name: string, options?: TenantOptions<T>): Tenant<T> {
    const connection = this.#connection;
    const parsed = parseTenantOptions(options);
    connection.clock?.tick();
    const id = native.openTenant(connection.id, checkName(name, "A tenant's name"), parsed);
    if (parsed.dumpWhenIdle) connection.idleTenants.watch(id, parsed.dumpWhenIdle);
    let known = this.#tenants.get(id % ACCOUNT_NUMBERS);
    if (known?.id !== id) {
      const values = id === DEFAULT_TENANT ? valuesOf(this) : connection.newValues();
      known = { id, tenant: new Tenant(connection, id, name, values) };
      this.#tenants.set(id % ACCOUNT_NUMBERS, known);
    }
    valuesOf(known.tenant).configure(parsed.values);
    if (id !== DEFAULT_TENANT || parsed.penaltyClasses) connection.modeller.startIfNeeded();
    return known.tenant as Tenant<T>;
  }

  /** Models the tenants and sets their budgets now. Memory then moves as it is needed. */
  rebalance(): Promise<void> {
    return this.#connection.stayOpenFor(this.#connection.modeller.rebalance());
  }

  stats(): Stats {
    this.#connection.clock?.tick();
    return native.stats(this.#connection.id);
  }

  /** Changes the size of either tier. Shrinking evicts what it must, and gives the memory back. */
  resize(sizes: { fast?: Size | undefined; slow?: Size | undefined }): void {
    this.#connection.clock?.tick();
    resize(this.#connection, sizes);
  }

  /** Writes every tenant to a file, which it replaces all at once. The cache serves meanwhile. */
  save(path: string): Promise<void> {
    return this.#connection.stayOpenFor(save(this.#connection, path));
  }

  /** Adds a saved file's entries; the hottest, if not all fit. `overwrite: false` keeps present keys. */
  load(path: string, options?: { overwrite?: boolean | undefined }): Promise<void> {
    return this.#connection.stayOpenFor(load(this.#connection, path, options));
  }

  /** Writes the accesses to a share of the keys, hashed, to a new trace file for `tiercache mrc` and `plan`. */
  async record(
    path: string,
    options?: {
      duration?: number | undefined;
      rate?: number | undefined;
      signal?: AbortSignal | undefined;
    },
  ): Promise<Recording> {
    return await this.#connection.stayOpenFor(record(this.#connection.id, path, options));
  }

  /** Does all pending migration and expiry now. */
  maintain(): void {
    this.#connection.clock?.tick();
    native.maintain(this.#connection.id);
  }

  /** Checks every internal invariant, and throws on the first broken one. Reads every entry. */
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
