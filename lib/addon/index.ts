// Loads the addon. ./calls declares its functions, by subject.
import { markAsUntransferable } from 'node:worker_threads';
import { loadAddon } from './binary';
import { TierCacheError, rangeError, typeError } from '../base/errors';
import { adoptTree } from '../base/realm';
import type { CacheFileCalls } from './calls/cache-file';
import type { CacheCalls } from './calls/caches';
import type { HeapTierCalls } from './calls/heap-tier';
import type { InspectionCalls } from './calls/inspection';
import type { LeaseCalls } from './calls/leases';
import type { ModellingCalls } from './calls/modelling';
import type { ProcessCalls } from './calls/process';
import type { ReadCalls } from './calls/reads';
import type { ReconfigurationCalls } from './calls/reconfiguration';
import type { ShapeCalls } from './calls/shapes';
import type { SnapshotCalls } from './calls/snapshots';
import type { TagCalls } from './calls/tags';
import type { TenantCalls } from './calls/tenants';
import type { WriteCalls } from './calls/writes';

type Addon = CacheFileCalls &
  CacheCalls &
  HeapTierCalls &
  InspectionCalls &
  LeaseCalls &
  ModellingCalls &
  ProcessCalls &
  ReadCalls &
  ReconfigurationCalls &
  ShapeCalls &
  SnapshotCalls &
  TagCalls &
  TenantCalls &
  WriteCalls;

function makeError(kind: number, code: string, message: string): Error {
  const fullCode = `ERR_TIERCACHE_${code}`;
  if (kind === 0) return new TierCacheError(fullCode, message);
  return (kind === 1 ? typeError : rangeError)(fullCode, message);
}

const addon = loadAddon() as Addon;

/**
 * Under Jest one addon serves many copies of this module, each with its own error classes. So a
 * failing call uses the `makeError` of its receiver, and falls back on the one last passed to
 * `connect`.
 */
export const native: Addon = {
  ...addon,
  stats: (cache) => adoptTree(addon.stats.call(native, cache)),
};
Object.defineProperty(native, 'makeError', { value: makeError });

/** ./exchange.ts has the layout. */
export const sharedWithAddon: Uint8Array = native.connect(makeError);
// The addon keeps a pointer to it, so it must never move to another thread.
markAsUntransferable(sharedWithAddon.buffer);
