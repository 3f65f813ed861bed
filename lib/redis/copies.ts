// The local copies of remote values.
//
// A copy is installed under one of the engine's leases, taken before the remote call. An
// invalidation is a local delete, which revokes the lease whichever process holds it. So a slow
// reply never lands on top of a later change.
import { hasCode, isGone } from '../base/errors';
import { native } from '../addon';
import { HELD_BY_ANOTHER, NO_ROOM } from '../addon/calls/leases';
import { type LeaseAnswer, askForLease } from '../fetch/lease';
import type { LoadRequest } from '../fetch/options';
import { settingsOf } from '../options/stored';
import { type Store, idsOf } from '../cache/store';
import { StoreRevalidation } from '../cache/revalidation';
import type { Stored } from './wire';

// Every tagged copy has this tag too, so that they can all be dropped and the others stay.
const TAGGED = 'tiercache:tagged';
// The most that the engine takes for an entry.
const MOST_TAGS = 4096;
// No copy has this tag. Its time tells a host's processes that one of them has changed a tag.
const ANNOUNCEMENT = ['tiercache:changed'];

interface OwnWrite {
  /** Null for a delete. */
  id: Buffer | null;
  isAcknowledged: boolean;
  isReported: boolean;
}

export class Copies {
  readonly areShared: boolean;

  readonly #store: Store;
  readonly #local: StoreRevalidation;
  readonly #cache: number;
  readonly #tenant: number;
  readonly #idAt: (key: string) => Promise<Buffer | null>;
  readonly #ownWrites: Map<string, OwnWrite> = new Map();

  /** `idAt` asks Redis which write a key holds. */
  constructor(store: Store, idAt: (key: string) => Promise<Buffer | null>) {
    this.#store = store;
    this.#local = new StoreRevalidation(store);
    [this.#cache, this.#tenant] = idsOf(store);
    this.areShared = settingsOf(this.#cache).isShared;
    this.#idAt = idAt;
  }

  get defaultTtl(): number {
    return native.defaultTtl(this.#cache, this.#tenant);
  }

  /** Differs after any process of this host has called `announceChange`. */
  get lastAnnouncement(): number {
    return this.areShared ? this.#local.tagTimes(ANNOUNCEMENT).deletedAt : 0;
  }

  announceChange(): void {
    if (this.areShared) this.dropTags(ANNOUNCEMENT);
  }

  /**
   * Returns a lease's token, or else HELD_BY_ANOTHER or NO_ROOM, with which `install` stores
   * nothing.
   */
  lease(key: string, milliseconds: number): number {
    return native.beginLoad(this.#cache, this.#tenant, key, milliseconds) ?? HELD_BY_ANOTHER;
  }

  /**
   * Takes the lease for a load. Unless that is forced, Redis lacks the key, so a local copy is
   * outdated and is dropped first.
   */
  leaseOver(request: LoadRequest, awaited: number): LeaseAnswer | undefined {
    if (!request.forceRefresh && this.#store.has(request.key)) this.drop(request.key);
    return askForLease(this.#cache, this.#tenant, request, awaited);
  }

  stands(key: string, token: number, tags?: readonly string[]): boolean {
    return token > NO_ROOM && native.isLeaseValid(this.#cache, this.#tenant, key, token, tags);
  }

  release(key: string, token: number): void {
    if (token > NO_ROOM)
      this.#unlessGone(() => native.abandonLoad(this.#cache, this.#tenant, key, token));
  }

  /** The lifetime counts from `sentAt`, which is no later than when Redis began to count it. */
  install(
    key: string,
    token: number,
    { type, payload, tagging }: Stored,
    ttl: number,
    sentAt: number,
  ): void {
    const elapsed = performance.now() - sentAt;
    // Redis counts whole milliseconds.
    const left = ttl - elapsed - 1;
    const tags = tagging && [...new Set([TAGGED, ...tagging.tags])];
    if (token <= NO_ROOM || !(left > 0) || (tags && tags.length > MOST_TAGS))
      return this.release(key, token);
    try {
      this.#unlessGone(() =>
        native.finishLoad(
          this.#cache,
          this.#tenant,
          key,
          payload,
          type,
          left,
          0,
          elapsed,
          token,
          tags,
        ),
      );
    } catch (error) {
      if (!hasCode(error, 'ERR_TIERCACHE_VALUE_TOO_LARGE')) throw error;
      this.release(key, token);
    }
  }

  evict(key: string): void {
    this.#unlessGone(() => this.#store.delete(key));
  }

  drop(key: string): void {
    this.#ownWrites.delete(key);
    this.evict(key);
  }

  /** Also keeps out the replies under way that have one of the tags. */
  dropTags(tags: readonly string[]): void {
    this.#unlessGone(() => this.#store.deleteTags(tags));
  }

  dropTagged(): void {
    this.dropTags([TAGGED]);
  }

  dropAll(): void {
    this.#ownWrites.clear();
    this.#unlessGone(() => this.#store.clear());
  }

  /** Drops the copies of our own unconfirmed writes, since nothing will confirm them now. */
  close(): void {
    for (const key of this.#ownWrites.keys()) this.drop(key);
  }

  /**
   * Redis sends an invalidation for our own write too, and one invalidation may cover several
   * writes. So on the first one, we ask Redis whether the key still holds our write. Returns a
   * function to call when Redis acknowledges the write.
   */
  expectReport(key: string, id: Buffer | null): () => void {
    const write = { id, isAcknowledged: false, isReported: false };
    this.#ownWrites.set(key, write);
    return () => {
      write.isAcknowledged = true;
      if (write.isReported && this.#ownWrites.get(key) === write) this.#confirm(key, write);
    };
  }

  onReport(key: string): void {
    const write = this.#ownWrites.get(key);
    if (write === undefined || write.isReported) return this.drop(key);
    write.isReported = true;
    if (write.isAcknowledged) this.#confirm(key, write);
  }

  #confirm(key: string, write: OwnWrite): void {
    const settle = (id?: Buffer | null): void => {
      if (this.#ownWrites.get(key) !== write) return;
      if (write.id === null ? id === null : id?.equals(write.id)) this.#ownWrites.delete(key);
      else this.drop(key);
    };
    this.#idAt(key).then(settle, () => settle());
  }

  // These changes also run in the client's event handlers, where nobody could catch an error.
  #unlessGone(change: () => void): void {
    try {
      change();
    } catch (error) {
      if (!isGone(error) && !hasCode(error, 'ERR_TIERCACHE_KEY_TOO_LONG')) throw error;
    }
  }
}
