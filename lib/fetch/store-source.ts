// The Source for a key of a local store.
import { native } from '../addon';
import { HELD_BY_ANOTHER, NO_ROOM } from '../addon/calls/leases';
import { exchange } from '../addon/exchange';
import { ValueType } from '../addon/payload';
import type { TimedCache } from '../addon/clock';
import type { Encoded } from '../values';
import type { StoreValues } from '../values/store-values';
import { NO_TURN, askForLease } from './lease';
import { tryToEncode, tryToKeep, withOwnBytes } from './loaded';
import type { LoadRequest } from './options';
import type { Claim, Kept, Outcome, Source } from './source';
import type { WriteDecision } from './write-decision';

export class StoreSource implements Source {
  readonly request: LoadRequest;
  readonly store: object;
  token: number = HELD_BY_ANOTHER;
  awaited: number = NO_TURN;

  // Kept so that the cache is not collected under a load.
  readonly #cache: TimedCache;
  readonly #tenant: number;
  readonly #values: StoreValues;
  /** By the clock of the log of tags. Only a request with `tags` needs it. */
  readonly #calledAt: number;

  constructor(
    cache: TimedCache,
    store: object,
    tenant: number,
    values: StoreValues,
    request: LoadRequest,
  ) {
    this.request = request;
    this.store = store;
    this.#cache = cache;
    this.#tenant = tenant;
    this.#values = values;
    this.#calledAt = request.tags === undefined ? 0 : native.readTagClock(cache.id);
  }

  kept(): Kept | undefined {
    this.#cache.clock?.tick();
    const found = native.peekKept(this.#cache.id, this.#tenant, this.request.key);
    const overdue = exchange.header[2] === 0 ? -Infinity : exchange.overdue[0];
    let stored: unknown;
    try {
      stored = this.#values.take(found, this.request.key);
    } catch {
      // A value that cannot be read must not stand in the way of the load that replaces it.
    }
    return stored === undefined ? undefined : { overdue, read: () => this.#values.present(stored) };
  }

  async lookAgain(): Promise<Kept | undefined> {
    return this.kept();
  }

  claim(): Claim {
    const { key } = this.request;
    const { id, clock } = this.#cache;
    clock?.tick();
    for (;;) {
      const answer = askForLease(id, this.#tenant, this.request, this.awaited);
      if (answer !== undefined) {
        this.token = answer.token;
        this.awaited ||= answer.turn;
        return answer.token === HELD_BY_ANOTHER ? 'theirs' : 'ours';
      }
      // The engine found a fresh value, but it may be gone again by now.
      this.#values.offer(key);
      const stored = this.#values.take(native.peek(id, this.#tenant, key), key);
      if (stored !== undefined) return { copy: this.#values.copierOf(stored) };
    }
  }

  stands(tags: readonly string[] | undefined): boolean {
    const { key } = this.request;
    return (
      this.token > NO_ROOM &&
      native.isLeaseValid(this.#cache.id, this.#tenant, key, this.token, tags)
    );
  }

  isFreeOfDeletions(): boolean {
    native.tagTimes(this.#cache.id, this.#tenant, this.request.tags ?? []);
    const deletedAt = exchange.bytes.readDoubleLE(0);
    return deletedAt <= this.#calledAt;
  }

  release(): void {
    if (this.token > NO_ROOM)
      native.abandonLoad(this.#cache.id, this.#tenant, this.request.key, this.token);
  }

  keep(value: unknown, decision: WriteDecision, duration: number): Outcome {
    this.#cache.clock?.tick();
    const encoded = this.#encode(value, decision);
    const isKept =
      encoded &&
      decision.isWanted &&
      tryToKeep(this.request.key, () => this.#finish(encoded, decision, duration));
    if (!isKept) this.#finish(undefined, decision, duration);
    if (encoded === undefined) return { value };
    return { value, copy: () => this.#values.decode(encoded) };
  }

  #encode(value: unknown, decision: WriteDecision): Encoded | undefined {
    if (value === undefined) return undefined;
    const encoded = tryToEncode(this.request.key, decision, () => this.#values.encodeToKeep(value));
    // One waiter's `decode` may call `encode` before the next waiter has its copy.
    return encoded === undefined || this.#values.isBuiltIn ? encoded : withOwnBytes(encoded);
  }

  #finish(encoded: Encoded | undefined, { ttl, tags }: WriteDecision, duration: number): true {
    const { key, grace } = this.request;
    native.finishLoad(
      this.#cache.id,
      this.#tenant,
      key,
      encoded?.payload,
      encoded?.type ?? ValueType.String,
      ttl,
      grace,
      duration,
      this.token,
      tags,
    );
    // Storing a value ends the lease. Without one, it is still to be released.
    if (encoded !== undefined) this.token = NO_ROOM;
    return true;
  }
}
