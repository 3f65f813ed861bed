import type { Curve } from '../model/curve';
import type { Size } from './size';

/** How memory is divided among tenants. */
export type Strategy = 'optimal' | 'fair' | 'greedy' | 'equal' | 'none';

export interface PartitionOptions {
  /** How memory is divided. `'optimal'`, the default, aims for the lowest total cost of misses. */
  strategy?: Strategy | undefined;
  /** How each tenant's misses at other sizes are predicted. `'reuse-distance'` by default. */
  model?: 'reuse-distance' | 'aet' | undefined;
  /**
   * `'cost'`, the default, aims for the least time in misses, and `'hits'` for the fewest misses.
   */
  objective?: 'cost' | 'hits' | undefined;
  /** Milliseconds between decisions. By default 1,000, and less under heavy load. */
  interval?: number | undefined;
  /**
   * The most by which one decision changes a tenant's budget. Bytes, or a string such as `'16MiB'`.
   * No limit by default.
   */
  stepLimit?: Size | undefined;
  /**
   * Your own predictions of misses at each size, by tenant name. By default the cache makes them.
   */
  curves?: Readonly<Record<string, Curve>> | undefined;
}
