import type { Codec } from './codec';
import type { Policy } from './policies';
import type { Size } from './size';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- options without a type fit any store
export interface TenantOptions<V = any> {
  /**
   * With `false`, reads may give one frozen object to every caller. The cache's by default. Other
   * processes choose for themselves.
   */
  copy?: boolean | undefined;
  /**
   * How values are stored: `'structured'`, `'json'` or `{ encode, decode }`. The cache's by
   * default. Other processes choose for themselves.
   */
  codec?: Codec<V> | undefined;
  /**
   * Keeps its keys in order, for ranges and a quick `deletePrefix`. `false` by default, whatever the
   * cache's is. It can change only while the tenant is empty.
   */
  ordered?: boolean | undefined;
  /**
   * While it holds less than this, other tenants' writes evict none of its entries. Bytes, or a
   * string such as `'16MiB'`. 0 by default.
   */
  min?: Size | undefined;
  /**
   * It never holds more, even when memory is free. Bytes, or a string such as `'16MiB'`. No limit
   * by default.
   */
  max?: Size | undefined;
  /**
   * Fixes the memory that it keeps when the cache is full. Bytes, or a string such as `'16MiB'`. By
   * default, and again after you give 0, the cache chooses.
   */
  budget?: Size | undefined;
  /**
   * What a miss costs, in milliseconds. Tenants with costly misses get more memory. By default, the
   * measured time from a miss to its `set`.
   */
  missCost?: number | undefined;
  /**
   * How long its entries live, in milliseconds. 0 and `Infinity` mean for ever. The cache's by
   * default.
   */
  ttl?: number | undefined;
  /** Which of its entries leave when memory is short. The cache's by default. */
  policy?: Policy | undefined;
  /**
   * Keeps entries that are slow to load longer than quick ones, by the `cost` given to `set` or
   * else the measured one. `false` by default.
   */
  penaltyClasses?: boolean | undefined;
  /**
   * Moves its entries to a file while nobody uses it, so that others get its memory. Off by
   * default.
   */
  dumpWhenIdle?:
    | {
        /** Milliseconds without a request, from any process. */
        after: number;
        /** The folder for the file. The system's temporary one by default. */
        directory?: string | undefined;
      }
    | undefined;
}
