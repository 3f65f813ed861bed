// The Source for a key of the Redis tier.
import { performance as realTime } from 'node:perf_hooks';
import { HELD_BY_ANOTHER } from '../addon/calls/leases';
import { TierCacheError, hasCode } from '../base/errors';
import { type Store, valuesOf } from '../cache/store';
import { NO_TURN } from '../fetch/lease';
import { tryToEncode, withOwnBytes } from '../fetch/loaded';
import type { LoadRequest } from '../fetch/options';
import type { Claim, Kept, Outcome, Source } from '../fetch/source';
import type { WriteDecision } from '../fetch/write-decision';
import { isTraced, trace } from '../fetch/tracing';
import type { Encoded } from '../values';
import type { Coordinator, Reading } from './coordinator';
import type { LogPosition } from './wire';

export class RedisSource implements Source {
  readonly request: LoadRequest;
  readonly store: Store;
  token: number = HELD_BY_ANOTHER;
  awaited: number = NO_TURN;

  readonly #coordinator: Coordinator;
  readonly #forcing: ReadonlyMap<string, unknown>;
  /** The last answer of Redis. Null when it could not be asked. */
  #reading: Reading | undefined | null = null;
  #readAt: number = 0;
  /** The log of tags as it was known then, which is before the load. */
  #since: LogPosition;
  /** The outage in which the load began, if it did in one. */
  #outage: number | undefined;

  /** `forcing` has the keys whose lease a later call with `forceRefresh` is about to take. */
  constructor(
    coordinator: Coordinator,
    store: Store,
    request: LoadRequest,
    forcing: ReadonlyMap<string, unknown>,
  ) {
    this.request = request;
    this.store = store;
    this.#coordinator = coordinator;
    this.#forcing = forcing;
    this.#outage = coordinator.remote.outage;
    this.#since = coordinator.tagLog.history.position;
  }

  kept(): Kept | undefined {
    return this.#keptAfter(realTime.now() - this.#readAt);
  }

  async lookAgain(): Promise<Kept | undefined> {
    this.#reading = this.#coordinator.remote.isReady
      ? await this.#read()
      : this.#reportNoConnection();
    this.#readAt = realTime.now();
    this.#since = this.#coordinator.tagLog.history.position;
    return this.#keptAfter(0);
  }

  // Another process may store the value until this one has the lease, so it checks Redis again
  // after taking it.
  async claim(isRetry: boolean, flight: { readonly isOver: boolean }): Promise<Claim> {
    const { copies } = this.#coordinator;
    const stored = isRetry ? await this.#lookForFresh() : undefined;
    if (stored !== undefined || flight.isOver) return stored ?? 'theirs';
    const answer = copies.leaseOver(this.request, this.awaited);
    this.token = answer?.token ?? HELD_BY_ANOTHER;
    this.awaited ||= answer?.turn ?? NO_TURN;
    this.#outage = this.#coordinator.remote.outage;
    // Without Redis, the lease's owner cannot share its value, so there is no point in waiting for
    // it.
    if (this.#reading === null || this.request.forceRefresh) return 'ours';
    if (this.token === HELD_BY_ANOTHER) return 'theirs';
    return (copies.areShared ? await this.#lookForFresh() : undefined) ?? 'ours';
  }

  // No write can have been acknowledged since the load began, if there has been no connection since.
  stands(tags: readonly string[] | undefined): boolean {
    if (this.#hasChanged(tags)) return false;
    const { remote, copies } = this.#coordinator;
    const isSameOutage = this.#outage !== undefined && this.#outage === remote.outage;
    return isSameOutage || copies.stands(this.request.key, this.token, tags);
  }

  isFreeOfDeletions(): boolean {
    return !this.#coordinator.tagLog.history.mayBeDeleted(this.request.tags ?? [], this.#since);
  }

  release(): void {
    this.#coordinator.copies.release(this.request.key, this.token);
  }

  async keep(value: unknown, decision: WriteDecision): Promise<Outcome> {
    const { key, grace } = this.request;
    const { ttl, tags, isWanted } = decision;
    const [coordinator, reading] = [this.#coordinator, this.#reading];
    const encode = (): Encoded => withOwnBytes(valuesOf(this.store).encodePortably(value));
    const encoded = value === undefined ? undefined : tryToEncode(key, decision, encode);
    const isOutdated = (): boolean => this.#hasChanged(tags);
    const mayWrite = reading !== null && coordinator.watch.isWhole && !this.#forcing.has(key);
    // The lease stands unless some host has changed the key since.
    if (mayWrite && coordinator.copies.stands(key, this.token)) {
      try {
        const replaces = reading?.id ?? '';
        if (encoded && isWanted)
          await coordinator.write(key, encoded, { ttl, grace, tags, isOutdated, replaces });
        else if (reading) await coordinator.delete(key, reading.id);
      } catch (error) {
        this.#absorb(error);
      }
    }
    return { value, copy: encoded && this.#copierOf(encoded), isInvalidated: isOutdated() };
  }

  #hasChanged(tags: readonly string[] | undefined): boolean {
    return tags !== undefined && this.#coordinator.tagLog.history.hasChanged(tags, this.#since);
  }

  // A load with tags needs a log that began before it, and must not lose to a change that came
  // before it and has yet to be reported.
  async #read(): Promise<Reading | undefined | null> {
    const { key, tags, tagsOf } = this.request;
    const absorb = (error: unknown): null => this.#absorb(error);
    const reading = this.#coordinator.read(key).catch(absorb);
    if (tags === undefined && tagsOf === undefined) return reading;
    return (await Promise.all([reading, this.#coordinator.tagLog.stamp().catch(absorb)]))[0];
  }

  #keptAfter(elapsed: number): Kept | undefined {
    if (!this.#reading || this.#reading.overdue === Infinity) return undefined;
    const { overdue, id } = this.#reading;
    return {
      overdue: overdue + elapsed,
      version: id.toString('hex'),
      read: this.#copierOf(this.#reading),
    };
  }

  async #lookForFresh(): Promise<Outcome | undefined> {
    const kept = await this.lookAgain();
    return kept && kept.overdue < 0 ? { copy: kept.read } : undefined;
  }

  #copierOf(encoded: Encoded): () => unknown {
    return () => valuesOf(this.store).decode(encoded);
  }

  /**
   * Swallows an error of Redis, so that `fetch` works through an outage. Only tracing subscribers
   * see the error.
   */
  #absorb(error: unknown): null {
    if (!hasCode(error, 'ERR_TIERCACHE_REDIS')) throw error;
    if (isTraced())
      trace({ kind: 'redis', store: this.store, key: this.request.key }, () =>
        Promise.reject(error),
      );
    return null;
  }

  #reportNoConnection(): null {
    if (!isTraced()) return null;
    return this.#absorb(
      new TierCacheError(
        'ERR_TIERCACHE_REDIS',
        'Redis was not asked, as the client is not connected.',
      ),
    );
  }
}
