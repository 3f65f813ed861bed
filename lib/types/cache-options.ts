import type { Codec } from './codec';
import type { PartitionOptions, Strategy } from './partition-options';
import type { Placement, Policy } from './policies';
import type { Size } from './size';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- options without a type fit any store
export interface Options<V = any> {
  /**
   * JavaScript heap for decoded copies of the most read values, which makes reads faster. Bytes, or
   * a string such as `'16MiB'`. 8 MiB by default; 0 for none.
   */
  heap?: Size | undefined;
  /**
   * A clock in milliseconds for tests, such as `() => Date.now()`, which every lifetime then
   * follows. Real time by default. Not with `name`.
   */
  now?: (() => number) | undefined;

  /** With `false`, reads may give one frozen object to every caller. `true` by default. */
  copy?: boolean | undefined;

  /**
   * How values are stored. `'structured'`, the default, keeps what `structuredClone` would, and
   * `'json'` what JSON would. Give `{ encode, decode }` to keep your own classes.
   */
  codec?: Codec<V> | undefined;

  /**
   * The cache's size in ordinary memory, for keys, values and index. Bytes, or a string such as
   * `'256MiB'`. At least 4 MiB; 64 MiB by default.
   */
  fast?:
    | Size
    | {
        /** Bytes, or a string such as `'256MiB'`. At least 4 MiB. */
        size: Size;
        /** The NUMA node to bind it to. By default it prefers that of the calling CPU. */
        node?: number | undefined;
      }
    | undefined;

  /**
   * A second tier in slower memory, for the less used entries. Bytes, or a string such as `'8GiB'`.
   * At least 4 MiB; none by default.
   */
  slow?:
    | Size
    | {
        /** Bytes, or a string such as `'8GiB'`. At least 4 MiB. */
        size: Size;
        /** The NUMA node to bind it to. By default, one without CPUs or a farther one. */
        node?: number | undefined;
        /**
         * The path of a scratch file to create, or of a DAX device, in place of memory. None by
         * default.
         */
        file?: string | undefined;
        /**
         * Nanoseconds of busy waiting after each access to this tier, its index pages included, to
         * try out slower memory than the machine has. 0 by default.
         */
        emulatedLatencyNs?: number | undefined;
        /**
         * Whether values are compressed in this tier, so that more fit in `size`. `false` by default.
         */
        compress?: boolean | undefined;
      }
    | undefined;

  /** The most entries that all tenants together hold. The sizes apply too. No limit by default. */
  maxEntries?: number | undefined;

  /**
   * How long entries live, in milliseconds. By default, and with 0 or `Infinity`, they never
   * expire.
   */
  ttl?: number | undefined;

  /**
   * Keeps the cache's own keys in order, for ranges and a quick `deletePrefix`, at some cost in memory
   * and in the speed of writes. `false` by default. Each tenant has its own `ordered`.
   */
  ordered?: boolean | undefined;

  /** Which entries leave the cache when it is full. `'auto'` by default. */
  policy?: Policy | undefined;

  /** Which entries stay in the fast tier, if there are two. `'auto'` by default. */
  placement?: Placement | undefined;

  /** How memory is divided among tenants. `'optimal'` by default. */
  partition?: Strategy | PartitionOptions | undefined;

  /**
   * Threads and processes of one user that give the same name, of 1 to 200 bytes, share one cache.
   * By default the cache is private.
   */
  name?: string | undefined;

  /**
   * With `name`: a folder, best on a tmpfs, in which the cache lies as a file. It then outlives its
   * processes, and is shared by all containers that mount the folder. Only on Linux.
   */
  directory?: string | undefined;

  /**
   * With `name`: `false` only attaches, and throws `ERR_TIERCACHE_NOT_FOUND` if there is no such
   * cache. `true` by default.
   */
  create?: boolean | undefined;

  /**
   * With `name`: options that differ from the live cache's are applied to it, for all its holders,
   * and its entries stay. The sizes, `maxEntries`, `ttl`, `policy` and `partition` can change. If
   * one cannot, it throws `ERR_TIERCACHE_MISMATCH` and changes nothing. `false` by default.
   */
  reconfigure?: boolean | undefined;

  /**
   * With `false`, upkeep runs inside your calls and not on a thread, so the same calls evict the
   * same entries in every run. `true` by default.
   */
  background?: boolean | undefined;
}
