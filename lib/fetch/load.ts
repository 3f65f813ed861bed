// One load, from asking for the key's lease to storing the value.
import { performance as realTime } from 'node:perf_hooks';
import { NO_ROOM } from '../addon';
import { describe } from '../base/errors';
import { sleep } from '../base/timers';
import { Flight, unlessAborted } from './flight';
import { type LoadRequest, ttlFor } from './options';
import { type Outcome, type Source, valueWithin } from './source';
import { isTraced, trace } from './tracing';

const LONGEST_POLL = 20;

// Node runs a longer timer at once.
const LONGEST_TIMER = 2 ** 31 - 1;

export interface LoadEvents {
  onLoaded(load: Load, outcome: Outcome): void;
  onFailed(load: Load): void;
  onOver(load: Load): void;
}

export class Load {
  readonly id: string;
  readonly source: Source;
  readonly flight: Flight;
  /** Whether a later load of the key has begun, which takes all new waiters. */
  isSuperseded: boolean = false;

  readonly #events: LoadEvents;
  readonly #isRefresh: boolean;
  #hasBegun: boolean = false;
  #failure?: { isInvalidated: boolean };
  #stopTimer?: () => void;
  /** How many shares of the lease it has to give back. */
  #shares: number = 1;
  // `timeout` and `lease` obey a test's fake timers, but the engine ends a lease in real time.
  #overrunsAt: number = Infinity;
  #realLeaseEnd: number = Infinity;

  constructor(id: string, source: Source, isRefresh: boolean, events: LoadEvents) {
    this.id = id;
    this.source = source;
    this.#isRefresh = isRefresh;
    this.#events = events;
    this.flight = new Flight(() => {
      this.#stopTimer?.();
      events.onOver(this);
    });
    this.flight.outlivesWaiters = isRefresh;
  }

  /** Whether it is past its lease, and whoever started it does not wait for it. */
  get seemsHung(): boolean {
    return (
      (this.#isRefresh || this.source.request.signal?.aborted === true) &&
      (performance.now() >= this.#overrunsAt || realTime.now() >= this.#realLeaseEnd)
    );
  }

  /** A load that a write or a `deleteTags` has overtaken is of no use to those who ask after that. */
  get isJoinable(): boolean {
    return !this.isSuperseded && (!this.#hasBegun || (!this.seemsHung && this.source.stands()));
  }

  /** Whether a refresh would add nothing. Nobody gets a refresh's value, so it needs no lease for that. */
  get servesAsRefresh(): boolean {
    return this.isJoinable || (this.source.token === NO_ROOM && !this.seemsHung);
  }

  /** What one caller gets. Each has its own `signal` and `staleIfError`. */
  join(caller: Source): Promise<unknown> {
    const { signal, keepLoading, staleIfError } = caller.request;
    this.flight.outlivesWaiters ||= keepLoading;
    const result = this.flight.join(signal);
    return staleIfError === 0 ? result : result.catch((error) => this.#fallBack(caller, error));
  }

  /** `previous` is the key's last load, if that is still under way. */
  start(previous: Load | undefined): void {
    this.#run(previous).catch((error) => this.flight.reject(error));
  }

  /** Giving back a share would open the lease to other processes, so a later load takes it over. */
  leaveLease(later: readonly Load[]): void {
    const heir = later.find((load) => load.#hasBegun && load.source.token === this.source.token);
    try {
      if (heir !== undefined) heir.#shares += this.#shares;
      else for (let share = 0; share < this.#shares; share++) this.source.release();
    } catch {
      // A stopped process holds the lock. Nobody could catch this in a timer, and the lease runs out.
    }
  }

  async #run(previous: Load | undefined): Promise<void> {
    const { source, flight } = this;
    const { key, lease } = source.request;
    if (previous === undefined || !this.#borrowLease(previous)) {
      for (let pause = 1; ; pause = Math.min(2 * pause, LONGEST_POLL)) {
        const asked = source.claim(pause > 1, flight);
        // Nothing is awaited without need, so that a store calls the loader within `fetch` itself.
        const claim = asked instanceof Promise ? await asked : asked;
        if (flight.isOver) return;
        if (claim === 'ours') break;
        if (claim !== 'theirs') return flight.resolve(claim);
        // One refresh is enough for the host.
        if (!flight.hasWaiters) return flight.resolve({});
        await sleep(pause);
        if (flight.isOver) return;
      }
      this.#realLeaseEnd = realTime.now() + lease;
    }
    this.#overrunsAt = performance.now() + lease;
    this.#hasBegun = true;

    if (!isTraced()) return this.#load();
    const ending = flight.observe();
    trace({ kind: this.#isRefresh ? 'refresh' : 'load', store: source.store, key }, () => {
      this.#load().catch((error) => flight.reject(error));
      return ending;
    });
  }

  // Under fake timers a load overruns a lease that the engine would not yet pass on.
  #borrowLease(previous: Load): boolean {
    const isHeld = previous.#hasBegun && realTime.now() < previous.#realLeaseEnd;
    if (!isHeld || !previous.seemsHung || !previous.source.stands()) return false;
    this.source.token = previous.source.token;
    this.#realLeaseEnd = previous.#realLeaseEnd;
    this.#shares = 0;
    return true;
  }

  // The loader, the `ttl` function, the codec and the clock may each end the flight.
  async #load(): Promise<void> {
    const { source, flight } = this;
    const { request } = source;
    const stale = valueWithin(source.kept(), Infinity);
    if (flight.isOver) return;
    this.#startTimer(request);
    const start = realTime.now();
    let value: unknown;
    let ttl: number;
    try {
      value = await flight.call(request, stale);
      if (flight.isOver) return;
      this.#stopTimer?.();
      ttl = ttlFor(request, value);
    } catch (error) {
      this.#noteFailure();
      return flight.reject(error);
    }
    if (flight.isOver) return;
    const keeping = source.keep(value, ttl, realTime.now() - start);
    const outcome = keeping instanceof Promise ? await keeping : keeping;
    this.#events.onLoaded(this, outcome);
    flight.resolve(outcome);
  }

  #startTimer({ key, timeout }: LoadRequest): void {
    if (timeout > LONGEST_TIMER) return;
    const timer = setTimeout(() => {
      this.#noteFailure();
      const message = `The load of ${describe(key)} took longer than its timeout of ${timeout} ms.`;
      this.flight.abort(new DOMException(message, 'TimeoutError'));
    }, timeout);
    // A test may swap the timers meanwhile.
    const clear = clearTimeout;
    this.#stopTimer = () => clear(timer);
    // Only a waiter is owed the timeout, so only a waiter keeps the process alive for it. The timers
    // of jsdom are numbers.
    this.flight.onWaitersChanged = () => timer[this.flight.hasWaiters ? 'ref' : 'unref']?.();
    this.flight.onWaitersChanged();
  }

  #noteFailure(): void {
    if (this.flight.isOver) return;
    try {
      // The old value may lack the tag that was deleted, and then only the lease tells of it.
      const canTell = this.source.request.tags !== undefined && this.source.token !== NO_ROOM;
      this.#failure = { isInvalidated: canTell && !this.source.stands() };
      this.#events.onFailed(this);
    } catch {
      // The tenant is gone or the clock throws. The waiters are owed the load's own error.
    }
  }

  async #fallBack(caller: Source, error: unknown): Promise<unknown> {
    const { signal, staleIfError } = caller.request;
    if (this.#failure === undefined || signal?.aborted) throw error;
    const window = this.#failure.isInvalidated ? 0 : staleIfError;
    const looking = caller
      .lookAgain()
      .then((kept) => valueWithin(kept, window))
      .catch(() => undefined);
    const value = await unlessAborted(looking, signal);
    if (value === undefined) throw error;
    return value;
  }
}
