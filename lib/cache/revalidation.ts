// A store's side of what frameworks need. native/engine/region/tag_log.h has the log of tags.
import { native } from '../addon';
import { HELD_BY_ANOTHER, NO_ROOM } from '../addon/calls/leases';
import { exchange } from '../addon/exchange';
import { checkNumber, checkTtl, refuseKey } from '../base/checks';
import { checkPageTags, checkTagsToDelete } from '../base/tags';
import type { Rendered, Revalidation, TagTimes } from '../fetch/revalidation';
import type { StoreValues } from '../values/store-values';
import type { Connection } from './connection';
import { type Store, idsOf, connectionOf, valuesOf } from './store';

// To the addon, a `ttl` of 0 means for ever. Its clock counts microseconds.
const SHORTEST_TTL = 0.001;

export class StoreRevalidation implements Revalidation {
  readonly #connection: Connection;
  readonly #tenant: number;
  readonly #values: StoreValues;
  #reader?: StoreValues;

  constructor(store: Store) {
    this.#connection = connectionOf(store);
    this.#tenant = idsOf(store)[1];
    this.#values = valuesOf(store);
  }

  /** It is real time even in a cache with its own `now`, which only lifetimes go by. */
  now(): number {
    return native.readTagClock(this.#connection.id);
  }

  /** The times outlast `clear`. A tenant that is made anew starts a new log. */
  tagTimes(tags: readonly string[]): TagTimes {
    native.tagTimes(this.#connection.id, this.#tenant, checkTagsToDelete(tags));
    const { bytes } = exchange;
    return {
      deletedAt: bytes.readDoubleLE(0),
      expiredAt: bytes.readDoubleLE(8),
      knownSince: bytes.readDoubleLE(16),
    };
  }

  read(key: string): { value: unknown; isStale: boolean } | undefined {
    if (typeof key !== 'string') refuseKey(key);
    const { id, clock, modeller } = this.#connection;
    clock?.tick();
    modeller.pump?.();
    const reader = (this.#reader ??= this.#values.sharedReader());
    let stored = reader.recall(key);
    let isStale = false;
    if (stored === undefined) {
      const found = native.getOrStale(id, this.#tenant, key, Infinity);
      isStale = exchange.header[2] !== 0;
      stored = reader.take(found, key);
    }
    return stored === undefined ? undefined : { value: reader.present(stored), isStale };
  }

  writeUnlessChanged(key: string, value: unknown, rendered: Rendered): boolean {
    if (typeof key !== 'string') refuseKey(key);
    const ttl = Math.max(checkTtl(rendered.ttl), SHORTEST_TTL);
    const grace = checkNumber(rendered.staleFor, 'staleFor', 0, Infinity);
    const since = checkNumber(rendered.since, 'since', 0, Infinity);
    const tags = checkPageTags(rendered.tags);
    const { id, clock, modeller } = this.#connection;
    clock?.tick();
    modeller.pump?.();
    const { type, payload } = this.#values.encode(value);
    return native.setUnlessChanged(id, this.#tenant, key, payload, type, ttl, grace, since, tags);
  }

  lease(key: string, milliseconds: number): (() => void) | undefined {
    if (typeof key !== 'string') refuseKey(key);
    checkNumber(milliseconds, 'lease', 1, Infinity);
    this.#connection.clock?.tick();
    let token =
      native.beginLoad(this.#connection.id, this.#tenant, key, milliseconds) ?? HELD_BY_ANOTHER;
    if (token === HELD_BY_ANOTHER) return undefined;
    // With no room for a lease, the caller renders without one. A later owner may have the same
    // token, so it is given up only once.
    return () => {
      const held = token;
      token = NO_ROOM;
      if (held > NO_ROOM) native.abandonLoad(this.#connection.id, this.#tenant, key, held);
    };
  }
}
