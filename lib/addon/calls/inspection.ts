// The addon's calls for the command line. None of them counts as a use of an entry or a tenant.

export interface EntryDescription {
  /** A `ValueType`. */
  type: number;
  payload: string | number | Buffer;
  /** The bytes of the value as it is stored, before any compression. */
  size: number;
  tier: 'fast' | 'slow';
  /** Milliseconds: `Infinity` without a deadline, and 0 for an entry that is kept past it. */
  ttl: number;
  hits: number;
  tags: string[];
}

interface KeyBatch {
  keys: string[];
  sizes: number[];
  hits: number[];
  cursor: number;
  /** How much of the walk is done, from 0 to 1. */
  share: number;
}

export interface InspectionCalls {
  /** Attaches with no mover, so that the cache's work never waits for this process. */
  visit(address: string, path: string): number | undefined;
  findTenant(cache: number, name: string): number | undefined;
  describeEntry(cache: number, tenant: number, key: string): EntryDescription | undefined;
  /** The first cursor is 0, and so is the last. */
  describeKeys(cache: number, tenant: number, prefix: string, cursor: number): KeyBatch;
}
