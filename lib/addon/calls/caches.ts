// The addon's calls that open, close and look after a whole cache.
import type { Stats } from '../../types/statistics';

export interface NativePolicy {
  kind: number;
  samples: number;
}

export interface NativeTier {
  bytes: number;
  /** -1: unbound. */
  node: number;
  nodeIsRequired: boolean;
  /** Without a `node`: the nodes that give pages in turn. */
  spreadOver: readonly number[];
}

/** A tier's resident bytes by node, estimated from a sample. Null: the kernel will not say. */
export type TierPages = { node: number | null; bytes: number }[];

export interface Pages {
  fast: TierPages;
  slow: TierPages | null;
}

interface NativeConfig {
  fast: NativeTier;
  slow: NativeTier;
  slowFile: string;
  fastLatencyNs: number;
  slowLatencyNs: number;
  compresses: boolean;
  maxEntries: number;
  ttl: number;
  policy: NativePolicy;
  ordered?: boolean;
  placement: number;
  hasBudgets: boolean;
  sharesEqually: boolean;
  cascades: boolean;
  lacksInsertionPoints: boolean;
  /** Empty for a private cache. */
  address: string;
  /** Of the cache's file. Empty without a `directory`. */
  path?: string;
  description: string;
  background: boolean;
  hasOwnClock: boolean;
  /** 0: by the size. */
  shardCount: number;
}

/** How often and how long the threads of one handle held each kind of lock. */
export interface LockHolds {
  shards: number;
  shard: { holds: number; nanos: number };
  slabAllocator: { holds: number; nanos: number };
}

export interface CacheCalls {
  open(config: NativeConfig): number;
  /** Never creates a cache. */
  attach(address: string, path: string, defersAdmission: boolean): number | undefined;
  /** False if `open` found that another had made the cache first. */
  isCreator(cache: number): boolean;
  description(cache: number): string;
  /** 0 leaves a tier as it is. */
  resize(cache: number, sizes: { fast: number; slow: number }): void;
  close(cache: number): void;
  stats(cache: number): Stats;
  maintain(cache: number): void;
  setClock(cache: number, milliseconds: number): void;
  /** Milliseconds on the engine's clock, with fractions. */
  readClock(cache: number): number;
  verify(cache: number): void;
  probeLocks(cache: number, isOn: boolean): LockHolds;
  locatePages(cache: number): Pages;
  /** The cache closes once `owner` is collected. */
  tieToOwner(cache: number, owner: object): void;
}
