// Makes a workload's requests of a real cache.
import type { TierCache } from '../../cache/cache';
import { hasCode } from '../../base/errors';
import type { Store } from '../../cache/store';
import type { TenantOptions } from '../../types/tenant-options';
import type { Request } from './request';

export interface Counts {
  requests: number;
  reads: number;
  misses: number;
  /** Values that the cache refused for their size. */
  tooLarge: number;
}

const MAX_VALUE_BYTES = 2 ** 28;

// A trace has its own clock, so a value that expires carries its deadline: this mark, then the time.
const EXPIRES = 1;
const DEADLINE_BYTES = 9;

export class Player {
  /** By tenant. */
  readonly counts: Counts[] = [];

  readonly #stores: Store[] = [];
  #value: Buffer = Buffer.alloc(1 << 16);
  #copy: Buffer = Buffer.alloc(0);

  constructor(
    readonly cache: TierCache,
    readonly tenantAt: (place: number) => [name: string, options: TenantOptions],
  ) {}

  /** `size` is that of key and value. A read that misses stores. */
  play({ tenant, key: id, operation, count, time, deadline }: Request, size: number): void {
    const store = (this.#stores[tenant] ??= this.cache.tenant(...this.tenantAt(tenant)));
    const counts = (this.counts[tenant] ??= { requests: 0, reads: 0, misses: 0, tooLarge: 0 });
    const key = String(id);
    counts.requests += count;
    if (operation === 'delete') return void store.delete(key);
    if (operation === 'read') {
      counts.reads += count;
      if (this.#hits(store, key, time)) return;
      counts.misses++;
    }
    if (this.#store(store, key, size - key.length, deadline)) return;
    counts.tooLarge++;
    if (operation === 'read') counts.misses += count - 1;
  }

  #hits(store: Store, key: string, time: number): boolean {
    const length = store.getInto(key, this.#copy);
    if (length < DEADLINE_BYTES || length > this.#copy.length) return length >= 0;
    return this.#copy[0] !== EXPIRES || this.#copy.readDoubleLE(1) > time;
  }

  #store(store: Store, key: string, bytes: number, deadline: number): boolean {
    const length = Math.max(deadline === Infinity ? 0 : DEADLINE_BYTES, Math.round(bytes));
    if (length <= MAX_VALUE_BYTES && length > this.#value.length)
      this.#value = Buffer.alloc(length);
    this.#value[0] = deadline === Infinity ? 0 : EXPIRES;
    if (deadline !== Infinity) {
      this.#value.writeDoubleLE(deadline, 1);
      if (this.#copy.length < length) this.#copy = Buffer.alloc(this.#value.length);
    }
    try {
      if (length <= MAX_VALUE_BYTES)
        return Boolean(store.set(key, this.#value.subarray(0, length)));
    } catch (error) {
      if (!hasCode(error, 'ERR_TIERCACHE_VALUE_TOO_LARGE')) throw error;
    }
    store.delete(key);
    return false;
  }
}
