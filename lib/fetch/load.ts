// One load, from asking for the key's lease to storing the value.
import { performance as realTime } from 'node:perf_hooks';
import { NO_ROOM } from '../addon/calls/leases';
import { describe } from '../base/errors';
import { sleep } from '../base/timers';
import { Flight, unlessAborted } from './flight';
import { NO_TURN } from './lease';
import type { LoadRequest } from './options';
import { type Kept, type Outcome, type Source, valueWithin } from './source';
import { type WriteDecision, decideWrite } from './write-decision';
import { isTraced, trace } from './tracing';

const LONGEST_POLL = 20;

// Node runs a longer timer at once.
const LONGEST_TIMER = 2 ** 31 - 1;

export interface LoadEvents {
  onLoaded(load: Load, outcome: Outcome): void;
  onFailed(load: Load): void;
  onOver(load: Load): void;
  /** Gives the result for a caller who joined the load but may not have its value. */
  onTurnedAway(load: Load, caller: Source): Promise<unknown>;
}

/** The cached value that a caller takes for want of a loaded one. */
function oldValueFor(request: LoadRequest, kept: Kept | undefined, window: number): unknown {
  const value = valueWithin(kept, window);
  if (value !== undefined)
    request.outcome = kept!.overdue < 0 && !request.forceRefresh ? 'hit' : 'stale';
  return value;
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
  /** Those known so far: `tagsOf` adds to them once the value is there. */
  #tags: readonly string[] | undefined;
  /** When the loader was called, and for how many keys. */
  #call?: { at: number; keys: number };
  /** Whether a tag that `tagsOf` gave may have changed during the load. */
  #provedInvalid: boolean = false;
  #failure?: { isInvalidated: boolean };
  #stopTimer?: () => void;
  /**
   * The engine counts a lease's loaders. This is how many of those counts this load must release.
   */
  #shares: number = 1;
  // `timeout` and `lease` obey a test's fake timers, but the engine ends a lease in real time.
  #overrunsAt: number = Infinity;
  #realLeaseEnd: number = Infinity;

  constructor(id: string, source: Source, isRefresh: boolean, events: LoadEvents) {
    this.id = id;
    this.source = source;
    this.#isRefresh = isRefresh;
    this.#events = events;
    this.#tags = source.request.tags;
    this.flight = new Flight(() => {
      this.#stopTimer?.();
      events.onOver(this);
      source.request.batch?.release(this);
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

  /**
   * Whether new callers may wait for this load. They may not once a write or `deleteTags` has
   * invalidated it.
   */
  get isJoinable(): boolean {
    return !this.isSuperseded && (!this.#hasBegun || (!this.seemsHung && this.#stands()));
  }

  /**
   * Whether this load makes a new refresh unnecessary. It may do so without a lease, since no
   * caller receives a refresh's value.
   */
  get servesAsRefresh(): boolean {
    return this.isJoinable || (this.source.token === NO_ROOM && !this.seemsHung);
  }

  /**
   * What one caller gets. Each has its own `signal` and `staleIfError`.
   *
   * One who comes after the loader was called may have come after a `deleteTags` that only `tagsOf`
   * will reveal, and is then turned away. That happens once, as the next load is later than its call.
   */
  join(caller: Source, wasTurnedAway: boolean): Promise<unknown> {
    const { request } = caller;
    const { signal, keepLoading, staleIfError } = request;
    request.outcome = 'miss';
    this.flight.outlivesWaiters ||= keepLoading;
    const result =
      staleIfError === 0
        ? this.flight.join(signal)
        : this.flight
            .join(signal, () => oldValueFor(request, this.source.kept(), staleIfError))
            .catch((error) => this.#fallBack(caller, error));
    if (wasTurnedAway || this.#call === undefined || this.source.request.tagsOf === undefined)
      return result;
    return result.then((value) =>
      this.#provedInvalid ? this.#events.onTurnedAway(this, caller) : value,
    );
  }

  /** `previous` is the key's last load, if that is still under way. */
  start(previous: Load | undefined): void {
    this.#run(previous).catch((error) => this.flight.reject(error));
  }

  /**
   * Releases the lease, unless a later load has the same token. That load then inherits the shares,
   * since releasing one would let other processes take the lease.
   */
  leaveLease(later: readonly Load[]): void {
    const heir = later.find((load) => load.#hasBegun && load.source.token === this.source.token);
    try {
      if (heir !== undefined) heir.#shares += this.#shares;
      else for (let share = 0; share < this.#shares; share++) this.source.release();
    } catch {
      // A stopped process holds the lock. This may run in a timer, where nobody could catch the
      // error, and the lease expires anyway.
    }
  }

  #stands(): boolean {
    return this.source.stands(this.#tags);
  }

  async #run(previous: Load | undefined): Promise<void> {
    const { source, flight } = this;
    const { key, lease, batch, forceRefresh } = source.request;
    if (previous === undefined || forceRefresh || !this.#borrowLease(previous)) {
      for (let pause = 1; ; pause = Math.min(2 * pause, LONGEST_POLL)) {
        batch?.waitFor(this);
        const asked = source.claim(pause > 1, flight);
        // Nothing is awaited without need, so that a store calls the loader within `fetch` itself.
        const claim = asked instanceof Promise ? await asked : asked;
        if (flight.isOver) return;
        if (claim === 'ours') break;
        if (claim !== 'theirs') return flight.resolve(claim);
        // Another thread or process is loading the key, so a refresh with no waiters has nothing to
        // add.
        if (!flight.hasWaiters) return flight.resolve({});
        // The batch loads its other keys meanwhile. So batches that overlap cannot deadlock.
        batch?.release(this);
        await sleep(pause);
        if (flight.isOver) return;
      }
      this.#realLeaseEnd = realTime.now() + lease;
      // The awaited load brought no value, which to those who waited is as if it had failed.
      if (source.awaited !== NO_TURN) {
        flight.settleForSubstitutes();
        if (!flight.hasWaiters && !flight.outlivesWaiters) flight.resolve({});
        if (flight.isOver) return;
      }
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

  // Under fake timers the previous load can seem to have overrun a lease that the engine still
  // considers valid. This load then shares its token.
  #borrowLease(previous: Load): boolean {
    const isHeld = previous.#hasBegun && realTime.now() < previous.#realLeaseEnd;
    if (!isHeld || !previous.seemsHung || !previous.#stands()) return false;
    this.source.token = previous.source.token;
    this.#realLeaseEnd = previous.#realLeaseEnd;
    this.#shares = 0;
    return true;
  }

  // The loader, the functions among the options, the codec and the clock may each end the flight.
  async #load(): Promise<void> {
    const { source, flight } = this;
    const { request } = source;
    const { key, load, batch } = request;
    const stale = batch === undefined ? valueWithin(source.kept(), Infinity) : undefined;
    if (flight.isOver) return;
    let value: unknown;
    let decision: WriteDecision;
    try {
      if (batch === undefined) {
        this.#noteCall(1);
        value = await flight.call(load, key, stale);
      } else {
        const loading = batch.add(key, flight, (keys) => this.#noteCall(keys));
        batch.release(this);
        value = await loading;
      }
      if (flight.isOver) return;
      this.#stopTimer?.();
      decision = decideWrite(request, value);
    } catch (error) {
      this.#noteFailure();
      return flight.reject(error);
    }
    if (flight.isOver) return;
    const hasNewTags = decision.tags !== this.#tags;
    this.#tags = decision.tags;
    // Storing ends the lease, so this is the last time at which it can tell.
    const isOvertaken = hasNewTags && !this.#stands();
    // The keys of a batch share its time.
    const duration = (realTime.now() - this.#call!.at) / this.#call!.keys;
    const keeping = source.keep(value, decision, duration);
    const outcome = keeping instanceof Promise ? await keeping : keeping;
    this.#provedInvalid = isOvertaken || outcome.isInvalidated === true;
    this.#events.onLoaded(this, outcome);
    flight.resolve(outcome);
  }

  #noteCall(keys: number): void {
    this.#startTimer(this.source.request);
    this.#call = { at: realTime.now(), keys };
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
    // The timer keeps the process alive only while a caller is waiting. Under jsdom timers are
    // numbers, and have no `ref`.
    this.flight.onWaitersChanged = () => timer[this.flight.hasWaiters ? 'ref' : 'unref']?.();
    this.flight.onWaitersChanged();
  }

  #noteFailure(): void {
    if (this.flight.isOver) return;
    try {
      // If one of the load's tags was deleted, the old value must not be served. It may lack that
      // tag and still be cached, so only the lease shows the deletion. But `expireTags` and
      // `forceRefresh` end a lease too, and they leave the old value for just this case.
      const { source } = this;
      const canTell = source.request.tags !== undefined && source.token !== NO_ROOM;
      const isInvalidated = canTell && !this.#stands() && !source.isFreeOfDeletions();
      this.#failure = { isInvalidated };
      this.#events.onFailed(this);
    } catch {
      // The tenant is gone or the clock threw. The waiters should get the load's own error, not
      // this one.
    }
  }

  async #fallBack(caller: Source, error: unknown): Promise<unknown> {
    const { signal, staleIfError } = caller.request;
    if (this.#failure === undefined || signal?.aborted) throw error;
    const window = this.#failure.isInvalidated ? 0 : staleIfError;
    const looking = caller
      .lookAgain()
      .then((kept) => oldValueFor(caller.request, kept, window))
      .catch(() => undefined);
    const value = await unlessAborted(looking, signal);
    if (value === undefined) throw error;
    return value;
  }
}
