/* eslint-disable @typescript-eslint/no-explicit-any -- a codec's stored form is the user's own */
import type { Curve } from './model/curve';

/** Bytes, or a string such as `'512MiB'` or `'1.5 GB'`. KB is 1000 and KiB 1024, in any case. */
export type Size = number | string;

export type PolicyName =
  | 'auto'
  | 'lru'
  | 'dlru'
  | 'adaptive'
  | 'random'
  | 'fifo'
  | 'lfu'
  | 'mru'
  | 'size'
  | 'gds'
  | 'gdsf'
  | 'lfuda'
  | 'lrfu'
  | 'lru-k'
  | 'lirs'
  | 'hyperbolic';

/** `samples` is how many random entries are compared for each eviction, from 1 to 64. */
export type Policy = PolicyName | { name: PolicyName; samples?: number | undefined };

export type Placement = 'auto' | 'reuse-time' | 'naive' | 'demote-only';

export type Strategy = 'optimal' | 'fair' | 'greedy' | 'equal' | 'none';

export interface PartitionOptions {
  /** `'optimal'` by default. */
  strategy?: Strategy | undefined;
  /** How LRU curves are learned. `'reuse-distance'` by default. */
  model?: 'reuse-distance' | 'aet' | undefined;
  /** What to make least: the total cost of misses, the default, or their number. */
  objective?: 'cost' | 'hits' | undefined;
  /** Milliseconds between decisions. By default 1,000, and less under heavy load. */
  interval?: number | undefined;
  /** The most by which one decision changes a budget. No limit by default. */
  stepLimit?: Size | undefined;
  /** Curves made offline, by tenant, in place of learned ones. */
  curves?: Readonly<Record<string, Curve>> | undefined;
}

/**
 * How values are stored. `'structured'` keeps what `structuredClone` would. `'json'` gives what
 * `JSON.parse(JSON.stringify(value))` would. An object's `encode` returns anything storable, from
 * which its `decode` makes the value again.
 */
export type Codec<V> =
  'structured' | 'json' | { encode(value: V): unknown; decode(stored: any): V };

export interface TenantOptions<V = any> {
  /** The cache's by default. It holds for this `TierCache` object only. */
  copy?: boolean | undefined;
  /** The cache's by default. It holds for this `TierCache` object only. */
  codec?: Codec<V> | undefined;
  /**
   * Keeps its keys in order, for ranges and a quick `deletePrefix`. `false` by default, whatever the
   * cache's is. It can change only while the tenant is empty.
   */
  ordered?: boolean | undefined;
  /** Up to this much memory, it loses nothing to other tenants. */
  min?: Size | undefined;
  /** It never holds more, even when memory is free. */
  max?: Size | undefined;
  /** A budget chosen offline, in place of a learned one. 0 undoes it. */
  budget?: Size | undefined;
  /** What a miss costs, in milliseconds. By default, the measured time from a miss to its `set`. */
  missCost?: number | undefined;
  /** The cache's by default. */
  ttl?: number | undefined;
  /** The cache's by default. */
  policy?: Policy | undefined;
  /** Divides its memory among its cheap and dear entries, by their given or measured cost. */
  penaltyClasses?: boolean | undefined;
  /** After this many milliseconds without a request, it moves to a file until requests return. */
  dumpWhenIdle?: { after: number; directory?: string | undefined } | undefined;
}

/**
 * A loader for a store of `V` that gives a `Result`. It is declared as a method, so that `stale` does
 * not keep a loader of a narrower type from standing in for one of a wider.
 */
export type LoaderOf<V, Result> = {
  load(key: string, context: { signal: AbortSignal; stale?: V }): Result | Promise<Result>;
}['load'];

/**
 * `signal` aborts at the `timeout`, or once nobody waits for the value any more. `stale` is the
 * expired value, where one is still kept.
 */
export type Loader<V> = LoaderOf<V, V>;

/** Without a type argument, `ttl` is only a number. */
export interface FetchOptions<V = never> {
  /** The lifetime of a loaded value, or a function of the value that gives it. The store's by default. */
  ttl?: number | (((value: V) => number) & (V extends unknown ? unknown : never)) | undefined;
  /** Of a loaded value: up to 128, each of 1 to 1,024 bytes. `deleteTags` of one wins over the load. */
  tags?: readonly string[] | undefined;
  /** For this long after its `ttl`, the old value is served at once while a new one loads. */
  staleWhileRevalidate?: number | undefined;
  /** For this long after its `ttl`, the old value is the result of a load that fails or times out. */
  staleIfError?: number | undefined;
  /** Ends this caller's wait, and nobody else's. */
  signal?: AbortSignal | undefined;
  /** After this long the loader's signal aborts, and its waiters reject with a `TimeoutError`. None by default. */
  timeout?: number | undefined;
  /** The load goes on and is stored when no caller waits any more. `false` by default. */
  keepLoading?: boolean | undefined;
  /**
   * How long other processes wait for this load before one begins its own. So does this process, once
   * the caller that started it has given up. 5,000 by default.
   */
  lease?: number | undefined;
}

/** What `fetch` takes: a `FetchOptions<V>`, or one with no type argument. */
export type FetchOptionsFor<V> = Omit<FetchOptions, 'ttl'> & {
  /** The lifetime of a loaded value, or a function of the value that gives it. The store's by default. */
  ttl?: number | ((value: V) => number) | undefined;
};

/** A string if `V` is `unknown`, and nothing if it is another type, `any` included. */
export type UntypedKey<V> = string &
  (0 extends 1 & V ? never : unknown extends V ? unknown : never);

/** A string, unless the call has a type argument, which only the overload for untyped stores heeds. */
export type PlainKey<T> = unknown extends T ? string : never;

/**
 * A function that stands in for `fetch` without annotations takes the union of the overloads'
 * parameters, and only if all overloads have the same type parameters. In that union a loader may
 * give `undefined` and a `ttl` may be a function, which a mock need not expect. This absorbs it.
 */
export type MockArgument = any;

export interface Options<V = any> {
  /** JavaScript heap for this object's hottest values, ready-made. 8 MiB by default; 0 for none. */
  heap?: Size | undefined;
  /** A clock in milliseconds for tests, such as `() => Date.now()`. It drives every lifetime. Not with `name`. */
  now?: (() => number) | undefined;

  /** With `false`, reads may give one frozen object to every caller. `true` by default. */
  copy?: boolean | undefined;

  /** `'structured'` by default. */
  codec?: Codec<V> | undefined;

  /** The tier in local memory, index included. At least 4 MiB; 64 MiB by default. */
  fast?: Size | { size: Size; node?: number | undefined } | undefined;

  /** A second tier in slower memory, of at least 4 MiB. None by default. */
  slow?:
    | Size
    | {
        size: Size;
        /** The NUMA node to bind it to. By default, one without CPUs or a farther one. */
        node?: number | undefined;
        /** A scratch file to create, or a DAX device, in place of memory. */
        file?: string | undefined;
        /** A delay added to each access, to try out slower memory than the machine has. */
        emulatedLatencyNs?: number | undefined;
      }
    | undefined;

  /** An exact cap on the number of entries, beside the caps on bytes. */
  maxEntries?: number | undefined;

  /** The lifetime of entries in milliseconds. 0 or `Infinity`, the default, means none. */
  ttl?: number | undefined;

  /**
   * Keeps the cache's own keys in order, for ranges and a quick `deletePrefix`, at some cost in memory
   * and in the speed of writes. `false` by default. Each tenant has its own `ordered`.
   */
  ordered?: boolean | undefined;

  /** Who leaves the cache when it is full. `'auto'` by default. */
  policy?: Policy | undefined;

  /** Who sits in the fast tier. `'auto'` by default. */
  placement?: Placement | undefined;

  /** How memory is divided among tenants. `'optimal'` by default. */
  partition?: Strategy | PartitionOptions | undefined;

  /** Threads and processes of one user that give the same name share one cache. */
  name?: string | undefined;

  /** With `false` no thread starts: entries move only inside calls, the same way in every run. */
  background?: boolean | undefined;
}

export interface TierStats {
  /** The size that was asked for. */
  capacity: number;
  /** What the entries take. */
  bytes: number;
  /** What the index and other tables take. */
  overhead: number;
  entries: number;
  hits: number;
  /** The NUMA node that the memory is bound to or prefers; `null` if it is unbound or spread. */
  node: number | null;
}

export interface TenantStats {
  hits: number;
  misses: number;
  entries: number;
  evictions: number;
  /** What its entries take, in both tiers, with what keeps them in order. */
  bytes: number;
  /** What it keeps when memory is short. It may hold more while others do not use theirs. */
  budget: number;
  fastHits: number;
  fastBytes: number;
  /** 0 while the fast tier is not partitioned. */
  fastBudget: number;
  /** In milliseconds, hinted or measured; `null` before the first measurement. */
  missCost: number | null;
}

/** Always: `inserts = entries + deletes + evictions + expirations`. */
export interface Stats {
  hits: number;
  misses: number;
  /** Values stored, by any method. */
  sets: number;
  /** The sets that added a key. */
  inserts: number;
  /** Entries removed by `delete`, `deletePrefix`, `deleteTags` and `clear`. */
  deletes: number;
  entries: number;
  evictions: number;
  expirations: number;
  promotions: number;
  demotions: number;
  /** Times that a process died holding a part of the cache, and another made that part whole. */
  repairs: number;
  fast: TierStats;
  slow: TierStats | null;
  tenants: Record<string, TenantStats>;
}

export interface Recording {
  requests: number;
  /** Samples that came faster than they were written. A lower `rate` avoids that. */
  lost: number;
}
