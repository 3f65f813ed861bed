// The list of tenants at the start of a snapshot.
import { checkName } from '../base/checks';
import { hasCode } from '../base/errors';
import { native } from '../addon';
import type { SurveyedPool } from '../addon/calls/modelling';
import { DEFAULT_TENANT, type NativeTenantOptions, POOL_NUMBERS } from '../addon/calls/tenants';
import { POLICIES } from '../options/cache';
import { parseTenantOptions } from '../options/tenant';
import type { TenantOptions } from '../types/tenant-options';
import { refuseSnapshot } from './blocks';

export interface SavedTenant {
  name: string;
  options: NativeTenantOptions;
}

const MAX_LIST_BYTES = 2 * 2 ** 20;

export function tenantsOf(cache: number): SurveyedPool[] {
  return native.survey(cache).pools.filter(({ id, tenantId }) => id === tenantId);
}

// Leaves out the options that a tenant only inherited, so that it inherits them from the loading
// cache too.
function optionsOf(tenant: SurveyedPool, cache: SurveyedPool): TenantOptions {
  const name = POLICIES[tenant.policy];
  const hasOwnPolicy =
    tenant.policy !== cache.policy || (name !== 'dlru' && tenant.samples !== cache.samples);
  return {
    min: tenant.min || undefined,
    max: tenant.max <= Number.MAX_SAFE_INTEGER ? tenant.max : undefined,
    budget: tenant.fixedBudget || undefined,
    missCost: tenant.isCostHinted ? Math.min(tenant.missCost, 1e12) : undefined,
    ttl: tenant.ttl === cache.ttl ? undefined : Number.isFinite(tenant.ttl) ? tenant.ttl : 0,
    ordered: tenant.ordered || undefined,
    policy: hasOwnPolicy ? { name, samples: tenant.samples } : undefined,
    penaltyClasses: tenant.hasPenaltyClasses || undefined,
  };
}

export function encodeTenants(tenants: readonly SurveyedPool[]): Buffer {
  const base = tenants.find(({ id }) => id === DEFAULT_TENANT);
  return Buffer.from(
    JSON.stringify(
      tenants.map((tenant) => ({ name: tenant.name, options: optionsOf(tenant, base ?? tenant) })),
    ),
  );
}

export function decodeTenants(body: Buffer): SavedTenant[] {
  try {
    if (body.length > MAX_LIST_BYTES) throw new Error('It is too long');
    const list = JSON.parse(body.toString()) as { name: unknown; options: unknown }[];
    if (list.length > POOL_NUMBERS) throw new Error('It is too long');
    return list.map(({ name, options }) => ({
      name: checkName(name, 'A name'),
      options: parseTenantOptions(options),
    }));
  } catch (error) {
    return refuseSnapshot(`its list of tenants is damaged (${(error as Error).message})`);
  }
}

// A snapshot also loads into a cache too small for its minimums.
function create(cache: number, { name, options }: SavedTenant): number {
  try {
    return native.openTenant(cache, name, options);
  } catch (error) {
    if (!hasCode(error, 'ERR_TIERCACHE_INVALID_BOUNDS')) throw error;
    return native.openTenant(cache, name, { ...options, min: 0 });
  }
}

/**
 * The default tenant always exists, so a load never creates it with its saved options. This applies
 * its saved `ordered`, unless it has entries.
 */
export function adoptDefaultOrder(
  cache: number,
  saved: readonly SavedTenant[],
  ids: readonly number[],
): void {
  const tenant: SavedTenant | undefined = saved[ids.indexOf(DEFAULT_TENANT)];
  if (!tenant?.options.ordered) return;
  try {
    native.openTenant(cache, tenant.name, { ordered: true, penaltyClasses: false });
  } catch (error) {
    if (!hasCode(error, 'ERR_TIERCACHE_NOT_EMPTY')) throw error;
  }
}

/**
 * Returns the tenants' ids. Those that exist keep their options. The others are created, all or
 * none.
 */
export function openTenants(cache: number, saved: readonly SavedTenant[]): number[] {
  const known = new Map(tenantsOf(cache).map(({ name, id }) => [name, id]));
  const made: number[] = [];
  try {
    return saved.map(
      (tenant) => known.get(tenant.name) ?? made[made.push(create(cache, tenant)) - 1],
    );
  } catch (error) {
    for (const id of made) native.dropTenant(cache, id);
    throw error;
  }
}
