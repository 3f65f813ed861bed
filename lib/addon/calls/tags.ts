// The addon's calls for tags. native/engine/region/tag_log.h explains the clock, whose times
// are in milliseconds here.
import type { Payload, ValueType } from '../payload';
import type { KeyCall, Tags } from './arguments';

export interface TagCalls {
  removeByTags(cache: number, tenant: number, tags: Tags): void;
  expireByTags(cache: number, tenant: number, tags: Tags): void;
  readTagClock(cache: number): number;
  /** Leaves three doubles in `exchange.bytes`: the last deletion, the last expiry, and the tenant's creation. */
  tagTimes(cache: number, tenant: number, tags: Tags): void;
  setUnlessChanged: KeyCall<
    [value: Payload, type: ValueType, ttl: number, grace: number, since: number, tags: Tags],
    boolean
  >;
}
