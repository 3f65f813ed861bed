import type { CurvePoint } from '../curve';

/** One access to a sampled key. The object is reused. */
export interface Access {
  /** A small number that stands for the key while it is tracked. */
  slot: number;
  isNew: boolean;
  oldBytes: number;
  bytes: number;
  /** How many keys of the whole workload this one stands for. */
  scale: number;
  /** Whether a cache that holds the key would count a hit. */
  isRead: boolean;
}

/** Turns accesses to sampled keys into misses by cache size. `CurveModel` does the sampling. */
export interface Estimator {
  access(access: Readonly<Access>): void;

  /** The key was deleted from the cache, or merely left the sample. */
  remove(slot: number, bytes: number, isDeleted: boolean): void;

  age(factor: number): void;

  /** Misses, not yet ratios, by size. `cold` reads miss at every size. */
  misses(cold: number): CurvePoint[];
}
