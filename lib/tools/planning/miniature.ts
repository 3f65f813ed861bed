// A workload in miniature: the requests for a sample of its keys, which a scaled-down real cache
// can replay quickly and often (Waldspurger et al., ATC 2017). No model of the policy is needed.
import { TierCache } from '../../cache/cache';
import { HASH_RANGE, hashKey } from '../../model/curves/key-hash';
import { sum } from '../../base/sum';
import { MIN_TIER_BYTES } from '../../options/cache';
import { Player } from './player';
import { type Request, blankRequest } from './request';

export interface Layout {
  fast: number;
  /** 0 for none. */
  slow: number;
  /** By tenant. */
  budgets: readonly number[];
}

/** Shares of a tenant's reads. */
export interface Outcome {
  missRatio: number;
  slowHitRatio: number;
}

const MOST_REQUESTS = 1_000_000;
const MOST_CACHE_BYTES = 512 * 2 ** 20;
const OPERATIONS = ['read', 'write', 'delete'] as const;
const FIELDS = 7;

/** An entry's header, and its share of the index and the policy's notes. */
export const ENTRY_OVERHEAD = 42;

// The tables that any cache has.
const FIXED_BYTES = 128 * 1024;

export class Miniature {
  /** By tenant, sampled or not. */
  readonly reads: number[] = [];

  readonly #rows: Float64Array = new Float64Array(MOST_REQUESTS * FIELDS);
  #length: number = 0;
  #threshold: number = HASH_RANGE;

  /** By tenant: the share of the real workload's keys that the trace itself holds. */
  constructor(readonly traceRates: readonly number[]) {}

  add({ tenant, key, operation, count, time, deadline }: Request, size: number): void {
    this.reads[tenant] = (this.reads[tenant] ?? 0) + (operation === 'read' ? count : 0);
    const hash = hashKey(key);
    while (this.#length === this.#rows.length && hash < this.#threshold) this.#thin();
    if (hash >= this.#threshold) return;
    this.#rows.set(
      [hash, tenant, size, OPERATIONS.indexOf(operation), count, time, deadline],
      this.#length,
    );
    this.#length += FIELDS;
  }

  /** By tenant: the bytes and entries that hold all it ever asked for. */
  footprints(): { bytes: number; entries: number }[] {
    const sizes = this.reads.map(() => new Map<number, number>());
    for (let at = 0; at < this.#length; at += FIELDS) {
      const own = sizes[this.#rows[at + 1]];
      own.set(
        this.#rows[at],
        Math.max(own.get(this.#rows[at]) ?? 0, this.#rows[at + 2] + ENTRY_OVERHEAD),
      );
    }
    return sizes.map((own, tenant) => ({
      bytes: sum([...own.values()]) / this.#rateOf(tenant),
      entries: own.size / this.#rateOf(tenant),
    }));
  }

  /** Runs all tenants together or, with `only`, that one alone. The outcomes are by tenant. */
  run({ fast, slow, budgets }: Layout, only?: number): Outcome[] {
    const rate = this.#rateOf(only ?? 0);
    const usable = Math.max(1, fast - (only === undefined ? FIXED_BYTES : 0));
    // Entries are stretched or shrunk until the cache has a size that this machine can try.
    const least =
      Math.max((MIN_TIER_BYTES - FIXED_BYTES) / usable, slow ? MIN_TIER_BYTES / slow : 0) / rate;
    const stretch = Math.max(least, Math.min(1, MOST_CACHE_BYTES / (rate * (usable + slow))));
    const scaled = (bytes: number): number => Math.ceil(bytes * rate * stretch);
    using cache = new TierCache({
      fast: scaled(usable) + FIXED_BYTES + 1,
      slow: slow ? scaled(slow) + 1 : undefined,
      background: false,
    });
    const isAlone = only !== undefined || this.reads.length === 1;
    const player = new Player(cache, (place) =>
      isAlone ? ['default', {}] : [String(place), { budget: scaled(budgets[place]), missCost: 1 }],
    );

    const rows = this.#rows;
    const request = blankRequest();
    for (let at = 0; at < this.#length; at += FIELDS) {
      request.tenant = rows[at + 1];
      if (only !== undefined && request.tenant !== only) continue;
      request.key = rows[at].toString(36);
      request.operation = OPERATIONS[rows[at + 3]];
      request.count = rows[at + 4];
      request.time = rows[at + 5];
      request.deadline = rows[at + 6];
      player.play(
        request,
        ((rows[at + 2] + ENTRY_OVERHEAD) * stretch * rate) / this.#rateOf(request.tenant) -
          ENTRY_OVERHEAD,
      );
    }

    // Divided by the reads that the sample should have, since a very hot key hits anyway.
    const { tenants } = cache.stats();
    return this.reads.map((reads, place) => {
      const expected = (reads * this.#threshold) / HASH_RANGE || 1;
      const { hits, fastHits } = tenants[isAlone ? 'default' : place] ?? { hits: 0, fastHits: 0 };
      const missRatio = Math.min(1, (player.counts[place]?.misses ?? 0) / expected);
      return { missRatio, slowHitRatio: Math.min(1 - missRatio, (hits - fastHits) / expected) };
    });
  }

  #rateOf(tenant: number): number {
    return (this.traceRates[tenant] * this.#threshold) / HASH_RANGE;
  }

  #thin(): void {
    this.#threshold = Math.floor(this.#threshold * 0.75);
    let kept = 0;
    for (let at = 0; at < this.#length; at += FIELDS) {
      if (this.#rows[at] >= this.#threshold) continue;
      this.#rows.copyWithin(kept, at, at + FIELDS);
      kept += FIELDS;
    }
    this.#length = kept;
  }
}
