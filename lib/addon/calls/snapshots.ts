// The addon's calls for snapshots and for the dumps of idle tenants. native/engine/snapshot and
// native/engine/tenancy/dumps.h explain them.

interface RestoreOptions {
  lowestFastRank: number;
  overwrites: boolean;
  mayEvict: boolean;
  dumpTicket: number;
}

/** native/engine/snapshot/shape_references.h explains it. */
export interface ShapeReplacements {
  bytes: Buffer;
  bounds: Uint32Array;
}

export interface SnapshotCalls {
  saveBlock(
    cache: number,
    tenants: Uint32Array,
    cursor: number,
    now: number,
    target: Buffer,
  ): { cursor: number; length: number; large?: Buffer };
  tallyBlock(
    cache: number,
    block: Buffer,
    now: number,
    counts: Float64Array,
    bytes: Float64Array,
  ): void;
  markShapes(block: Buffer, isUsed: Uint8Array): void;
  restoreBlock(
    cache: number,
    block: Buffer,
    now: number,
    tenants: Uint32Array,
    skip: Float64Array,
    take: Float64Array,
    options: RestoreOptions,
    shapeBytes: Buffer,
    shapeBounds: Uint32Array,
  ): boolean;
  activity(cache: number, tenant: number): number;
  beginDump(cache: number, tenant: number): number;
  renewDump(cache: number, tenant: number): void;
  evictDumped(cache: number, tenant: number, ticket: number, cursor: number): number;
  endDump(cache: number, tenant: number, ticket: number): void;
}
