import type { Connection } from './connection';
import { native } from '../addon';
import { Store } from './store';
import type { TenantStats } from '../types/statistics';
import type { StoreValues } from '../values/store-values';

/** A part of a cache with its own keys, policy and statistics. `cache.tenant()` makes one. */
export class Tenant<V = unknown> extends Store<V> {
  /** The name that was given to `cache.tenant()`. */
  readonly name: string;
  readonly #connection: Connection;
  readonly #id: number;

  /** @internal */
  constructor(connection: Connection, id: number, name: string, values: StoreValues) {
    super(connection, id, values);
    this.name = name;
    this.#connection = connection;
    this.#id = id;
  }

  /** This tenant's statistics, for all processes that share the cache. */
  stats(): TenantStats {
    // Throws if it was dropped, even when another tenant has its name by now.
    this.#connection.clock?.tick();
    native.size(this.#connection.id, this.#id);
    return native.stats(this.#connection.id).tenants[this.name];
  }

  /** Deletes the tenant with its entries. Its methods then throw, but for another `drop`. */
  drop(): void {
    native.dropTenant(this.#connection.id, this.#id);
  }
}
