// What `stats()` gives.

export interface TierStats {
  /** The size that was asked for, in bytes. */
  capacity: number;
  /** The bytes that its entries take. */
  bytes: number;
  /** What its entries would take uncompressed, in bytes. Only in a tier that compresses. */
  uncompressedBytes?: number;
  /** The bytes that the index and other tables take. */
  overhead: number;
  /** How many entries are in this tier now. */
  entries: number;
  /** How many reads this tier has served. */
  hits: number;
  /** The NUMA node that the memory is bound to or prefers; `null` if it is unbound or spread. */
  node: number | null;
}

export interface TenantStats {
  /**
   * How many keys were found by `get`, `getInto`, `getMany`, `fetch`, `touch`, `take` and `update`.
   */
  hits: number;
  /**
   * How many keys were not found by `get`, `getInto`, `getMany`, `fetch`, `touch`, `take` and
   * `update`.
   */
  misses: number;
  /** How many entries it has now. */
  entries: number;
  /** How many of its entries have left to make room. */
  evictions: number;
  /** The bytes that its entries take, in both tiers, with what keeps them in order. */
  bytes: number;
  /**
   * The bytes that it keeps when memory is short. It may hold more while others do not use theirs.
   */
  budget: number;
  /** How many of its hits the fast tier served. */
  fastHits: number;
  /** The bytes that its entries take in the fast tier. */
  fastBytes: number;
  /** Its share of the fast tier, in bytes; 0 while that tier is not divided. */
  fastBudget: number;
  /**
   * What a miss costs, in milliseconds, as given or measured; `null` before the first measurement.
   */
  missCost: number | null;
}

/**
 * Counts since the cache was created, for all tenants and processes. Always: `inserts = entries +
 * deletes + evictions + expirations`.
 */
export interface Stats {
  /**
   * How many keys were found by `get`, `getInto`, `getMany`, `fetch`, `touch`, `take` and `update`.
   */
  hits: number;
  /**
   * How many keys were not found by `get`, `getInto`, `getMany`, `fetch`, `touch`, `take` and
   * `update`.
   */
  misses: number;
  /** How many values were stored, by any method. */
  sets: number;
  /** How many of the `sets` added a key. */
  inserts: number;
  /** How many entries you removed, as with `delete`, `take`, `deleteTags` or `clear`. */
  deletes: number;
  /** How many entries all tenants have now. */
  entries: number;
  /** How many entries have left to make room. */
  evictions: number;
  /** How many entries were removed because their `ttl` had passed. */
  expirations: number;
  /** How many entries have moved from the slow tier to the fast one. */
  promotions: number;
  /** How many entries have moved from the fast tier to the slow one. */
  demotions: number;
  /** How many times a process died in a write, and another repaired what it left. */
  repairs: number;
  /** The tier in ordinary memory. */
  fast: TierStats;
  /** The second tier, or `null` without one. */
  slow: TierStats | null;
  /** Each tenant, by name. The cache's own keys are `default`. */
  tenants: Record<string, TenantStats>;
}
