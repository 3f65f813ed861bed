// RedisTier's fetch(): Redis first, then one load for the host.
import { closedError } from '../base/errors';
import type { Store } from '../cache/store';
import { unlessAborted } from '../fetch/flight';
import { Loads } from '../fetch/loads';
import type { LoadRequest } from '../fetch/options';
import { type Kept, valueWithin } from '../fetch/source';
import type { Coordinator } from './coordinator';
import { RedisSource } from './redis-source';

export class Fetches {
  readonly #coordinator: Coordinator;
  readonly #store: Store;
  readonly #loads: Loads = new Loads();
  /** How many calls with `forceRefresh` are reading each key, and so have yet to take its lease. */
  readonly #forcing: Map<string, number> = new Map();
  #isClosed: boolean = false;

  constructor(coordinator: Coordinator, store: Store) {
    this.#coordinator = coordinator;
    this.#store = store;
  }

  async fetch(request: LoadRequest): Promise<unknown> {
    const { key, staleWhileRevalidate, signal, forceRefresh } = request;
    const source = new RedisSource(this.#coordinator, this.#store, request, this.#forcing);
    let kept: Kept | undefined;
    if (forceRefresh) this.#countForcing(key, 1);
    try {
      kept = await unlessAborted(source.lookAgain(), signal);
    } finally {
      if (forceRefresh) this.#countForcing(key, -1);
    }
    if (kept && kept.overdue < 0 && !forceRefresh) return kept.read();
    const stale = forceRefresh ? undefined : valueWithin(kept, staleWhileRevalidate);
    signal?.throwIfAborted();
    if (this.#isClosed) throw closedError();
    return this.#loads.serve(key, source, stale);
  }

  close(): void {
    this.#isClosed = true;
    this.#loads.abortAll();
  }

  #countForcing(key: string, change: number): void {
    const count = (this.#forcing.get(key) ?? 0) + change;
    if (count === 0) this.#forcing.delete(key);
    else this.#forcing.set(key, count);
  }
}
