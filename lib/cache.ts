import { DEFAULT_TENANT, native } from './native';
import { parseOptions } from './options';
import { type Connection, Store } from './store';
import type { Options, Stats } from './types';

const abandoned = new FinalizationRegistry<number>((id) => native.close(id));

/** A cache outside the JavaScript heap, on one or two tiers of memory. */
export class TierCache<V = unknown> extends Store<V> implements Disposable {
  readonly #connection: Connection;

  constructor(options?: Options) {
    const connection: Connection = { id: native.open(parseOptions(options)) };
    super(connection, DEFAULT_TENANT);
    this.#connection = connection;
    abandoned.register(connection, connection.id);
  }

  stats(): Stats {
    return native.stats(this.#connection.id);
  }

  /** Does all pending migration and expiry now. */
  maintain(): void {
    native.maintain(this.#connection.id);
  }

  /** Checks every internal invariant, and throws on the first broken one. Reads every entry. */
  verify(): void {
    native.verify(this.#connection.id);
  }

  /** Gives the memory back. Every later call throws, but for another `close`. */
  close(): void {
    native.close(this.#connection.id);
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
