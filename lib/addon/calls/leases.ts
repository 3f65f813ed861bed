// The addon's calls for the right to load a key. native/engine/region/leases.h explains them.
import type { Payload, ValueType } from '../payload';
import type { KeyCall, Tags } from './arguments';

/** What `beginLoad` gives besides tokens, which are larger. */
export const HELD_BY_ANOTHER = 0;
export const NO_ROOM = 1;

export interface LeaseCalls {
  beginLoad: KeyCall<
    [lease: number, tags?: Tags, awaited?: number, forces?: boolean],
    number | undefined
  >;
  isLeaseValid: KeyCall<[token: number, tags?: Tags], boolean>;
  abandonLoad: KeyCall<[token: number], void>;
  finishLoad: KeyCall<
    [
      value: Payload | undefined,
      type: ValueType,
      ttl: number,
      grace: number,
      duration: number,
      token: number,
      tags?: Tags,
    ],
    void
  >;
}
