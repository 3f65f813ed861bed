// fetch(). Within a thread, waiters join a flight; between threads and processes, flights take turns
// by the engine's leases.
import type { Encoded } from '../values';
import type { StoreValues } from '../values/store-values';
import type { ModellerHandle } from '../budgets/modeller-handle';
import { closedError } from '../base/errors';

import { HELD_BY_ANOTHER, NO_ROOM, ValueType, exchange, native } from '../addon';
import type { TimedCache } from '../addon/clock';
import { sleep } from '../base/timers';
import { Flight } from './flight';
import { tryToKeep, withOwnBytes } from './loaded';
import { type LoadRequest, parseRequest } from './options';

const LONGEST_POLL = 20;

/** What `fetch` needs of an open cache. */
interface FetchConnection extends TimedCache {
  readonly modeller: ModellerHandle;
}

interface Load extends LoadRequest {
  tenant: number;
  values: StoreValues;
  flight: Flight;
  token: number;
  /** Only for a refresh, which nobody waits for at first, and so nobody could abort. */
  givenUpAt: number;
}

export class Fetcher {
  readonly #cache: number;
  // Held so that the cache is not collected under a load.
  readonly #connection: FetchConnection;
  readonly #latest: Map<string, Load> = new Map();
  readonly #all: Set<Load> = new Set();

  constructor(connection: FetchConnection) {
    this.#cache = connection.id;
    this.#connection = connection;
  }

  async fetch(
    tenant: number,
    values: StoreValues,
    key: unknown,
    load: unknown,
    options: unknown,
  ): Promise<unknown> {
    const request = parseRequest(key, load, options);
    this.#connection.clock?.tick();
    this.#connection.modeller.pump?.();
    const found = native.getOrStale(this.#cache, tenant, request.key, request.grace);
    const isStale = exchange.header[2] !== 0;
    const value = values.read(found);
    if (value !== undefined && !isStale) return value;

    const id = `${tenant} ${request.key}`;
    const running = this.#joinable(id, isStale);
    const own = running ?? this.#create(id, tenant, values, request, isStale);
    const result = isStale ? value : own.flight.join(request.signal);
    if (running === undefined) this.#run(own).catch((error) => own.flight.reject(error));
    return result;
  }

  /** Call before the cache closes. */
  abortAll(): void {
    for (const { flight } of this.#all) flight.abort(closedError());
  }

  // A load that a write or a `deleteTags` has overtaken is of no use to those who ask after that.
  #joinable(id: string, isStale: boolean): Load | undefined {
    const load = this.#latest.get(id);
    if (load === undefined) return undefined;
    if (!isStale && !load.flight.hasWaiters && performance.now() > load.givenUpAt) {
      load.flight.abort(new DOMException('The refresh overran its lease.', 'TimeoutError'));
      return undefined;
    }
    return load.token === HELD_BY_ANOTHER ||
      load.token === NO_ROOM ||
      native.leaseStands(this.#cache, load.tenant, load.key, load.token, load.tags)
      ? load
      : undefined;
  }

  #create(
    id: string,
    tenant: number,
    values: StoreValues,
    request: LoadRequest,
    isRefresh: boolean,
  ): Load {
    const onOver = (): void => {
      this.#all.delete(load);
      if (this.#latest.get(id) === load) this.#latest.delete(id);
      if (load.token > NO_ROOM) native.abandonLoad(this.#cache, tenant, load.key, load.token);
    };
    const load: Load = {
      ...request,
      tenant,
      values,
      flight: new Flight(onOver, isRefresh),
      token: HELD_BY_ANOTHER,
      givenUpAt: isRefresh ? performance.now() + request.lease : Infinity,
    };
    this.#latest.set(id, load);
    this.#all.add(load);
    return load;
  }

  async #run(load: Load): Promise<void> {
    const { tenant, values, key, flight } = load;
    for (let pause = 1; load.token === HELD_BY_ANOTHER; pause = Math.min(2 * pause, LONGEST_POLL)) {
      this.#connection.clock?.tick();
      const token = native.beginLoad(this.#cache, tenant, key, load.lease, load.tags);
      const stored =
        token === undefined ? values.take(native.peek(this.#cache, tenant, key)) : undefined;
      if (stored !== undefined) return flight.resolve(undefined, values.copierOf(stored));
      load.token = token ?? HELD_BY_ANOTHER;
      // One refresh is enough for the host.
      if (token === HELD_BY_ANOTHER && !flight.hasWaiters) return flight.resolve(undefined);
      if (token === HELD_BY_ANOTHER) await sleep(pause);
      if (flight.isOver) return;
    }

    const start = performance.now();
    const value: unknown = await flight.call(load);
    if (flight.isOver) return;
    const duration = performance.now() - start;
    this.#connection.clock?.tick();
    const encoded = this.#encode(load, value);
    const isKept = this.#store(load, encoded, duration);
    // A codec decides what callers see, whatever the size. Without one, they get the loader's own
    // value if it is not kept.
    if (encoded === undefined || (!isKept && values.isDefault)) flight.resolve(value);
    else flight.resolve(undefined, () => values.decode(encoded));
  }

  #encode({ key, values }: Load, value: unknown): Encoded | undefined {
    if (value === undefined) return undefined;
    const encoded = tryToKeep(key, () => values.encodeToKeep(value));
    // One waiter's `decode` may call `encode` before the next waiter has its copy.
    return encoded === undefined || values.isBuiltIn ? encoded : withOwnBytes(encoded);
  }

  /** Whether the value could be stored. If not, the old one goes. */
  #store(load: Load, loaded: Encoded | undefined, duration: number): boolean {
    const finish = (encoded?: Encoded): true => {
      native.finishLoad(
        this.#cache,
        load.tenant,
        load.key,
        encoded?.payload,
        encoded?.type ?? ValueType.String,
        load.ttl,
        load.grace,
        duration,
        load.token,
        load.tags,
      );
      load.token = NO_ROOM;
      return true;
    };
    if (loaded !== undefined && tryToKeep(load.key, () => finish(loaded))) return true;
    finish();
    return false;
  }
}
