// The addon's calls that store, change and remove entries.
import type { Payload, ValueType } from '../payload';
import type { KeyCall, Tags } from './arguments';

export interface WriteCalls {
  set: KeyCall<[value: Payload, type: ValueType, ttl: number, cost: number, tags?: Tags], void>;
  setString: KeyCall<[value: string], void>;
  add: KeyCall<[value: Payload, type: ValueType, ttl: number, tags?: Tags], boolean>;
  checkEntry: KeyCall<[value: Payload, type: ValueType, tags?: Tags], void>;
  increment: KeyCall<[by: number, ttl: number], number>;
  addInteger: KeyCall<[by: number | bigint], number | bigint | undefined>;
  touch: KeyCall<[ttl: number], boolean>;
  replaceIf: KeyCall<
    [value: Payload | undefined, type: ValueType, ttl: number, stampLow: number, stampHigh: number],
    boolean
  >;
  remove: KeyCall<[], boolean>;
  removeByPrefix: KeyCall<[], number>;
  clear(cache: number, tenant: number): void;
}
