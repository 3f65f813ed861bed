// A store's fetch() and fetchMany().
import { native } from '../addon';
import { exchange } from '../addon/exchange';
import type { Found } from '../addon/payload';
import type { StoreValues } from '../values/store-values';
import { fillGaps } from './batch';
import { Loads } from './loads';
import {
  type BatchRequest,
  type CallOutcome,
  type LoadRequest,
  parseBatchRequest,
  parseRequest,
} from './options';
import { isWatched, watchFetch, watchFetchMany } from './outcomes';
import { type ReadConnection, checkKeys, readMany } from './read-many';
import { valueWithin } from './source';
import { StoreSource } from './store-source';

function idOf(tenant: number, key: string): string {
  return `${tenant} ${key}`;
}

/** An expired value that no longer decodes counts as missing, so that a load replaces it. */
function readExpired(values: StoreValues, found: Found, key: string): unknown {
  try {
    return values.read(found, key);
  } catch {
    return undefined;
  }
}

export class Fetcher {
  readonly #connection: ReadConnection;
  readonly #loads: Loads = new Loads();

  constructor(connection: ReadConnection) {
    this.#connection = connection;
  }

  async fetch(
    store: object,
    tenant: number,
    values: StoreValues,
    key: unknown,
    load: unknown,
    options: unknown,
  ): Promise<unknown> {
    const request = parseRequest(key, load, options);
    if (!isWatched(request)) return this.#answer(store, tenant, values, request);
    return watchFetch(store, request, this.#answer.bind(this, store, tenant, values, request));
  }

  async fetchMany(
    store: object,
    tenant: number,
    values: StoreValues,
    given: unknown,
    load: unknown,
    options: unknown,
  ): Promise<unknown[]> {
    const keys = checkKeys(this.#connection, tenant, given);
    const request = parseBatchRequest(load, options);
    if (!isWatched(request)) return this.#answerMany(store, tenant, values, keys, request);
    const answer = this.#answerMany.bind(this, store, tenant, values, keys, request);
    return watchFetchMany(store, keys, answer);
  }

  /** Call before the cache closes. */
  abortAll(): void {
    this.#loads.abortAll();
  }

  #answer(store: object, tenant: number, values: StoreValues, request: LoadRequest): unknown {
    if (request.forceRefresh) return this.#serve(store, tenant, values, request, undefined);
    const connection = this.#connection;
    connection.clock?.tick();
    connection.modeller.pump?.();
    let value = values.recall(request.key);
    let isStale = false;
    if (value === undefined) {
      const found = native.getOrStale(
        connection.id,
        tenant,
        request.key,
        request.staleWhileRevalidate,
      );
      isStale = exchange.header[2] !== 0;
      value = isStale ? readExpired(values, found, request.key) : values.read(found, request.key);
    } else {
      value = values.present(value);
    }
    if (value === undefined || isStale) return this.#serve(store, tenant, values, request, value);
    if (!this.#loads.backoff.isEmpty) this.#loads.backoff.end(idOf(tenant, request.key));
    return value;
  }

  #serve(
    store: object,
    tenant: number,
    values: StoreValues,
    request: LoadRequest,
    stale: unknown,
  ): unknown {
    const source = new StoreSource(this.#connection, store, tenant, values, request);
    return this.#loads.serve(idOf(tenant, request.key), source, stale);
  }

  #answerMany(
    store: object,
    tenant: number,
    values: StoreValues,
    keys: readonly string[],
    common: BatchRequest,
    outcomes?: CallOutcome[],
  ): unknown[] | Promise<unknown[]> {
    const found = common.forceRefresh
      ? keys.map(() => undefined)
      : readMany(this.#connection, tenant, values, keys);
    const { backoff } = this.#loads;
    if (!backoff.isEmpty)
      for (const [at, key] of keys.entries())
        if (found[at] !== undefined) backoff.end(idOf(tenant, key));
    if (!found.includes(undefined)) return found;

    const window = common.forceRefresh ? 0 : common.staleWhileRevalidate;
    const answer = (request: LoadRequest): unknown => {
      const source = new StoreSource(this.#connection, store, tenant, values, request);
      const kept = window > 0 ? source.kept() : undefined;
      if (kept !== undefined && kept.overdue < 0) return kept.read();
      return this.#loads.serve(idOf(tenant, request.key), source, valueWithin(kept, window));
    };
    return fillGaps(common, keys, found, answer, outcomes);
  }
}
