export { TierCache } from './cache';
export { TierCacheError } from './errors';
export type { Store } from './store';
export type { Tenant } from './tenant';
export type {
  FetchOptions,
  Loader,
  Options,
  PartitionOptions,
  Strategy,
  TenantOptions,
  Placement,
  Policy,
  PolicyName,
  Recording,
  Size,
  Stats,
  TenantStats,
  TierStats,
} from './types';
