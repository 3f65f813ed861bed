// Time that stands still, as it does in Redis for one command or one EXEC.
//
// The cache's clock cannot stop, since other threads and processes go by it, and any of them may
// remove an entry that has expired. So a `FrozenTime` keeps its own copy of each entry that is
// about to expire, and goes on with the copy once the entry has lapsed.
import { defaultTtlOf } from '../../cache/internals';
import type { Store } from '../../cache/store';
import { MAX_COPIED_BYTES, FROZEN_MILLISECONDS } from '../limits';
import { addToCounter, addToDecoded, storedFormOf } from './counters';
import { deadlineOf, writeUntil } from './deadlines';
import type { Entries } from './entries';
import type { Integer } from './integers';
import { unixNow } from './lifetimes';
import { bytesIfAny } from './values';

interface Copy {
  readonly value: unknown;
  readonly deadline: number;
  /**
   * Whether a command made the value while time was frozen. No other returns to the store once it
   * has lapsed, because it would come back without its tags.
   */
  readonly isOwn: boolean;
  /** The store no longer has the entry, whatever the deadline says. */
  readonly hasLapsed?: boolean;
}

export class FrozenTime {
  /** In whole Unix milliseconds. */
  readonly now: number = Math.floor(unixNow());
  #copiedBytes: number = 0;
  readonly #views: Map<Store, FrozenEntries> = new Map();

  entriesOf(store: Store): FrozenEntries {
    let view = this.#views.get(store);
    if (view === undefined) this.#views.set(store, (view = new FrozenEntries(store, this)));
    return view;
  }

  /** For when every store has been cleared. */
  forgetAll(): void {
    this.#views.clear();
    this.#copiedBytes = 0;
  }

  /** Counts a change in the size of the copies, unless it would take them past their limit. */
  reserve(bytes: number): boolean {
    if (this.#copiedBytes + bytes > MAX_COPIED_BYTES) return false;
    this.#copiedBytes += bytes;
    return true;
  }
}

function sizeOf(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  return bytesIfAny(value)?.length ?? 0;
}

/** A store as it is while time is frozen. Lifetimes count from that time. */
export class FrozenEntries implements Entries {
  readonly #store: Store;
  readonly #frozenTime: FrozenTime;
  readonly #copies: Map<string, Copy & { bytes: number }> = new Map();

  constructor(store: Store, frozenTime: FrozenTime) {
    this.#store = store;
    this.#frozenTime = frozenTime;
  }

  /**
   * From now on the key does not expire while time is frozen. Every method does this for its key.
   */
  watch(key: string): void {
    if (this.#copies.has(key)) return;
    const deadline = deadlineOf(this.#store, key);
    if (deadline !== undefined && this.#isNear(deadline))
      this.#keep(key, { value: this.#store.peek(key), deadline, isOwn: false });
  }

  get(key: string): unknown {
    this.watch(key);
    const value = this.#store.get(key);
    return value === undefined ? this.#lapsed(key)?.value : value;
  }

  has(key: string): boolean {
    return this.remainingTtl(key) !== undefined;
  }

  remainingTtl(key: string): number | undefined {
    this.watch(key);
    const stored = deadlineOf(this.#store, key);
    const copy = stored === undefined ? this.#lapsed(key) : undefined;
    const deadline = stored ?? copy?.deadline;
    return deadline === undefined ? undefined : Math.max(deadline - this.#frozenTime.now, 0);
  }

  set(key: string, value: unknown, options?: { ttl?: number }): void {
    const deadline = this.#deadlineAfter(options?.ttl);
    writeUntil(this.#store, key, deadline, (ttl) => {
      this.#store.set(key, value, { ttl });
      return true;
    });
    this.#keep(key, { value, deadline, isOwn: true });
  }

  setMany(pairs: readonly (readonly [string, unknown])[]): void {
    this.#store.setMany(pairs);
    const deadline = this.#deadlineAfter(undefined);
    for (const [key, value] of pairs) this.#keep(key, { value, deadline, isOwn: true });
  }

  add(key: string, value: unknown, options?: { ttl?: number }): boolean {
    if (this.has(key)) return false;
    return this.#add(key, { value, deadline: this.#deadlineAfter(options?.ttl), isOwn: true });
  }

  update(key: string, change: (current: unknown) => unknown, options?: { ttl?: number }): unknown {
    this.watch(key);
    const wanted = options?.ttl === undefined ? undefined : this.#deadlineAfter(options.ttl);
    let next!: Copy;
    // The store calls this again if the entry expires between its read and its write.
    const decide = (current: unknown): unknown => {
      const lapsed = current === undefined ? this.#lapsed(key) : undefined;
      const old = lapsed === undefined ? current : lapsed.value;
      const value = change(old);
      const kept = current === undefined ? lapsed?.deadline : deadlineOf(this.#store, key);
      const copy = this.#copies.get(key);
      next = {
        value,
        deadline: wanted ?? kept ?? this.#deadlineAfter(undefined),
        isOwn: value !== old || copy?.isOwn === true,
        hasLapsed: lapsed !== undefined,
      };
      return lapsed === undefined ? value : undefined;
    };
    if (wanted === undefined) this.#store.update(key, decide);
    else {
      writeUntil(this.#store, key, wanted, (ttl) => {
        return this.#store.update(key, decide, { ttl }) !== undefined;
      });
    }
    this.#keep(key, next);
    if (next.hasLapsed && next.isOwn && next.value !== undefined && next.deadline > unixNow())
      this.#add(key, { ...next, hasLapsed: false });
    return next.value;
  }

  addToCounter(key: string, step: Integer): Integer {
    this.watch(key);
    if (this.#copies.has(key)) return addToDecoded(this, key, step);
    const sum = addToCounter(this.#store, key, step);
    // A new key has the store's lifetime, which may be short.
    const deadline = deadlineOf(this.#store, key) ?? this.#deadlineAfter(undefined);
    this.#keep(key, { value: storedFormOf(sum), deadline, isOwn: true });
    return sum;
  }

  touch(key: string, options: { ttl: number }): boolean {
    this.watch(key);
    const deadline = this.#deadlineAfter(options.ttl);
    // It needs a copy only if the deadline is near, and must take it before it sets that deadline.
    if (!this.#isNear(deadline)) {
      const touch = (ttl: number): boolean => this.#store.touch(key, { ttl });
      if (writeUntil(this.#store, key, deadline, touch)) {
        this.#forget(key);
        return true;
      }
    }
    return this.update(key, (current) => current, options) !== undefined;
  }

  delete(key: string): boolean {
    const wasPresent = this.#store.delete(key) || this.#lapsed(key) !== undefined;
    this.#forget(key);
    return wasPresent;
  }

  clear(): void {
    this.#store.clear();
    for (const key of this.#copies.keys()) this.#forget(key);
  }

  #add(key: string, entry: Copy): boolean {
    const add = (ttl: number): boolean => this.#store.add(key, entry.value, { ttl });
    if (!writeUntil(this.#store, key, entry.deadline, add)) return false;
    this.#keep(key, entry);
    return true;
  }

  #deadlineAfter(ttl: number | undefined): number {
    return this.#frozenTime.now + (ttl ?? defaultTtlOf(this.#store));
  }

  #isNear(deadline: number): boolean {
    return deadline <= this.#frozenTime.now + FROZEN_MILLISECONDS;
  }

  /** For a key that the store lacks. One that went before its time was deleted or evicted. */
  #lapsed(key: string): Copy | undefined {
    const copy = this.#copies.get(key);
    // A deadline is known only to the millisecond.
    return copy && (copy.hasLapsed || copy.deadline <= unixNow() + 1) ? copy : undefined;
  }

  #keep(key: string, copy: Copy): void {
    this.#forget(key);
    if (copy.value === undefined || !(copy.hasLapsed || this.#isNear(copy.deadline))) return;
    const bytes = key.length + sizeOf(copy.value);
    if (this.#frozenTime.reserve(bytes)) this.#copies.set(key, { ...copy, bytes });
  }

  #forget(key: string): void {
    this.#frozenTime.reserve(-(this.#copies.get(key)?.bytes ?? 0));
    this.#copies.delete(key);
  }
}
