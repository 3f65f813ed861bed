export { TierCache } from './cache';
export { TierCacheError } from './errors';
export type { Store } from './store';
export type {
  Options,
  Placement,
  Policy,
  PolicyName,
  Size,
  Stats,
  TenantStats,
  TierStats,
} from './types';
