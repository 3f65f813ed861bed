// RedisTier's fetch(): Redis first, then one load for the host.
import { decode, encode } from '../codec';
import { closedError, hasCode } from '../errors';
import { Flight } from '../loads/flight';
import { encodeLoaded } from '../loads/loaded';
import type { LoadRequest } from '../loads/options';
import { HELD_BY_ANOTHER, NO_ROOM } from '../native';
import { sleep } from '../timers';
import type { Pool, Reading } from './pool';

const LONGEST_POLL = 20;

interface Load {
  flight: Flight;
  token: number;
}

function ignoreOutage(error: unknown): null {
  if (hasCode(error, 'ERR_TIERCACHE_REDIS')) return null;
  throw error;
}

export class Fetches {
  readonly #pool: Pool;
  readonly #latest: Map<string, Load> = new Map();
  readonly #all: Set<Flight> = new Set();

  constructor(pool: Pool) {
    this.#pool = pool;
  }

  async fetch(request: LoadRequest): Promise<unknown> {
    const { key, grace, signal } = request;
    const reading = await (signal === undefined
      ? this.#read(key)
      : this.#readAbortably(key, signal));
    if (reading && reading.overdue < 0) return decode(reading);
    const stale = reading && reading.overdue < grace ? decode(reading) : undefined;
    signal?.throwIfAborted();

    const known = this.#latest.get(key);
    const isJoinable =
      known !== undefined && (known.token <= NO_ROOM || this.#pool.copies.stands(key, known.token));
    const load = isJoinable ? known : this.#create(key, stale !== undefined);
    const result = stale === undefined ? load.flight.join(signal) : stale;
    if (!isJoinable) this.#run(load, request, reading).catch((error) => load.flight.reject(error));
    return result;
  }

  abortAll(): void {
    for (const flight of this.#all) flight.abort(closedError());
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
    const load: Load = { flight: new Flight(onOver, isRefresh), token: HELD_BY_ANOTHER };
    this.#latest.set(key, load);
    this.#all.add(load.flight);
    return load;
  }

  async #run(load: Load, request: LoadRequest, reading: Reading | undefined | null): Promise<void> {
    const { key } = request;
    const { copies, watch } = this.#pool;
    const { flight } = load;

    for (
      let pause = 1;
      (load.token = copies.leaseOver(key, request.lease)) === HELD_BY_ANOTHER;
      pause = Math.min(2 * pause, LONGEST_POLL)
    ) {
      // Without Redis, the holder has nowhere to leave its value.
      if (reading === null) break;
      if (!flight.hasWaiters) return flight.resolve(undefined);
      await sleep(pause);
      reading = await this.#read(key);
      if (reading && reading.overdue < 0) flight.resolve(undefined, reading);
      if (flight.isOver) return;
    }

    const value: unknown = await flight.call(request);
    const encoded = flight.isOver
      ? undefined
      : encodeLoaded(key, () => (value === undefined ? undefined : encode(value)));
    // The lease stands unless some host has changed the key since.
    if (encoded && reading !== null && watch.isWhole && copies.stands(key, load.token)) {
      load.token = NO_ROOM;
      await this.#pool
        .write(key, encoded, request.ttl, request.grace, reading?.id ?? '')
        .catch(ignoreOutage);
    }
    flight.resolve(value, encoded);
  }
}
