// RedisTier's fetch(): Redis first, then one load for the host.
import type { Encoded } from '../values';
import type { StoreValues } from '../values/store-values';
import { closedError, hasCode } from '../base/errors';
import { Flight } from '../fetch/flight';
import { tryToKeep, withOwnBytes } from '../fetch/loaded';
import type { LoadRequest } from '../fetch/options';
import { HELD_BY_ANOTHER } from '../addon';
import { sleep } from '../base/timers';
import type { Pool, Reading } from './pool';

const LONGEST_POLL = 20;

interface Load {
  flight: Flight;
  token: number;
  hasBegun: boolean;
}

function ignoreOutage(error: unknown): null {
  if (hasCode(error, 'ERR_TIERCACHE_REDIS')) return null;
  throw error;
}

export class Fetches {
  readonly #pool: Pool;
  readonly #values: StoreValues;
  readonly #latest: Map<string, Load> = new Map();
  readonly #all: Set<Flight> = new Set();
  #isClosed: boolean = false;

  constructor(pool: Pool, values: StoreValues) {
    this.#values = values;
    this.#pool = pool;
  }

  async fetch(request: LoadRequest): Promise<unknown> {
    const { key, grace, signal } = request;
    const reading = await (signal === undefined
      ? this.#read(key)
      : this.#readAbortably(key, signal));
    if (reading && reading.overdue < 0) return this.#values.decode(reading);
    const stale = reading && reading.overdue < grace ? this.#values.decode(reading) : undefined;
    signal?.throwIfAborted();
    if (this.#isClosed) throw closedError();

    const known = this.#latest.get(key);
    const isJoinable = known !== undefined && this.#isCurrent(key, known);
    const load = isJoinable ? known : this.#create(key, stale !== undefined);
    const result = stale === undefined ? load.flight.join(signal) : stale;
    if (!isJoinable) this.#run(load, request, reading).catch((error) => load.flight.reject(error));
    return result;
  }

  close(): void {
    this.#isClosed = true;
    for (const flight of this.#all) flight.abort(closedError());
  }

  // While there is no connection, no write can have been acknowledged since the load began.
  #isCurrent(key: string, { hasBegun, token }: Load): boolean {
    return !hasBegun || !this.#pool.remote.isReady || this.#pool.copies.stands(key, token);
  }

  /** Null when Redis cannot be asked. */
  async #read(key: string): Promise<Reading | undefined | null> {
    return this.#pool.remote.isReady ? this.#pool.read(key).catch(ignoreOutage) : null;
  }

  #readAbortably(key: string, signal: AbortSignal): Promise<Reading | undefined | null> {
    const flight = new Flight(() => {});
    this.#read(key).then(
      (reading) => flight.resolve(reading),
      (error) => flight.reject(error),
    );
    return flight.join(signal) as Promise<Reading | undefined | null>;
  }

  #create(key: string, isRefresh: boolean): Load {
    const onOver = (): void => {
      this.#all.delete(load.flight);
      if (this.#latest.get(key) === load) this.#latest.delete(key);
      this.#pool.copies.release(key, load.token);
    };
    const load: Load = {
      flight: new Flight(onOver, isRefresh),
      token: HELD_BY_ANOTHER,
      hasBegun: false,
    };
    this.#latest.set(key, load);
    this.#all.add(load.flight);
    return load;
  }

  async #run(load: Load, request: LoadRequest, reading: Reading | undefined | null): Promise<void> {
    const { key } = request;
    const { copies, watch } = this.#pool;
    const { flight } = load;

    let pause = 0;
    // Until this has the lease, another process may store the value, so it looks again then too.
    for (
      let mustLook = true;
      mustLook && !flight.isOver;
      pause = Math.min(2 * pause + 1, LONGEST_POLL)
    ) {
      load.token = copies.leaseOver(key, request.lease);
      // Without Redis, the holder has nowhere to leave its value.
      mustLook = load.token === HELD_BY_ANOTHER && reading !== null;
      if (mustLook && !flight.hasWaiters) return flight.resolve(undefined);
      if (mustLook) await sleep(pause);
      if (mustLook || (copies.areShared && reading !== null)) reading = await this.#read(key);
      if (reading && reading.overdue < 0) flight.resolve(undefined, this.#copierOf(reading));
    }
    if (flight.isOver) return;

    load.hasBegun = true;
    const value: unknown = await flight.call(request);
    const encoded = flight.isOver
      ? undefined
      : tryToKeep(key, () =>
          value === undefined ? undefined : withOwnBytes(this.#values.encodePortably(value)),
        );
    // The lease stands unless some host has changed the key since.
    if (reading !== null && watch.isWhole && copies.stands(key, load.token)) {
      if (encoded)
        await this.#pool
          .write(key, encoded, request.ttl, request.grace, reading?.id ?? '')
          .catch(ignoreOutage);
      else if (reading) await this.#pool.delete(key).catch(ignoreOutage);
    }
    flight.resolve(value, encoded && this.#copierOf(encoded));
  }

  #copierOf(encoded: Encoded): () => unknown {
    return () => this.#values.decode(encoded);
  }
}
