// The addon's calls that read entries and list keys.
import type { Found } from '../payload';
import type { KeyCall } from './arguments';

export interface ReadCalls {
  get: KeyCall<[], Found>;
  /** Up to 16 keys, for `getAhead` to take by position. False if one is too long for that. */
  readAhead(cache: number, tenant: number, count: number, ...keys: string[]): boolean;
  getAhead(cache: number, tenant: number, position: number): Found;
  /** `exchange.header[2]` then says whether the value is stale. */
  getOrStale: KeyCall<[staleMilliseconds: number], Found>;
  peek: KeyCall<[], Found>;
  /** Finds a stale value too, as `getOrStale` does, and `exchange.overdue` says by how much. */
  peekKept: KeyCall<[], Found>;
  /** Leaves in `exchange.casToken` what `replaceIf` expects. */
  readToChange: KeyCall<[isAccess: boolean], Found>;
  /** A length or -1 for bytes, the value for a string, and `undefined` for any other value. */
  getInto: KeyCall<[target: Uint8Array], number | string | undefined>;
  remainingTtl: KeyCall<[], number | undefined>;
  /** By `readClock`. `Infinity` for a key that does not expire, and `undefined` for a missing one. */
  deadline(cache: number, tenant: number, key: string): number | undefined;
  locate: KeyCall<[], { tier: 'fast' | 'slow'; node: number } | undefined>;
  /** The key is a prefix. The first cursor is 0, and so is the last. */
  scanKeys: KeyCall<[cursor: number], { keys: string[]; cursor: number }>;
  /**
   * The next keys of a range, joined. `exchange.header[1]` has their number, which is 0 at the end,
   * and `exchange.bytes` their lengths. `scan` tells the thread's ranges apart.
   */
  scanRange(
    cache: number,
    tenant: number,
    scan: number,
    prefix: string | undefined,
    from: string | undefined,
    to: string | undefined,
    reverse: boolean,
    last: string | undefined,
  ): string;
}
