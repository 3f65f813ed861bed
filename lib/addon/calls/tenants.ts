// The addon's calls for tenants, and how it numbers them.
import type { NativePolicy } from './caches';

/** A tenant's id is its pool's number plus a multiple of this. */
export const POOL_NUMBERS = 1024;
export const DEFAULT_TENANT = 1024;

/** An absent field keeps its value. */
export interface NativeTenantOptions {
  min?: number;
  max?: number;
  budget?: number;
  missCost?: number;
  ttl?: number;
  policy?: NativePolicy;
  penaltyClasses: boolean;
  ordered?: boolean;
}

export interface TenantCalls {
  openTenant(cache: number, name: string, options: NativeTenantOptions): number;
  dropTenant(cache: number, tenant: number): void;
  defaultTtl(cache: number, tenant: number): number;
  namedTenants(cache: number): number;
  size(cache: number, tenant: number): number;
  isOrdered(cache: number, tenant: number): boolean;
}
