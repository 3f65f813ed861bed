// What `SELECT` chooses among: the cache's tenants.
import { isUtf8 } from 'node:buffer';
import type { TierCache } from '../cache/cache';
import { countTenants } from '../cache/internals';
import type { Store } from '../cache/store';
import type { RedisTier } from '../redis';
import { integerIfAny } from './data/integers';
import { MAX_TENANTS_TO_CREATE, NUMBERED_DATABASES } from './limits';
import { type Bytes, bufferOf } from './protocol/bytes';
import { ReplyError } from './protocol/errors';
import type { Upstream } from './upstream';

export interface Database {
  readonly name: string;
  readonly store: Store;
  /** With an upstream, the only way to the store. */
  readonly tier?: RedisTier;
}

/** The tenant that an argument of `SELECT` means. */
export function tenantNameOf(argument: Bytes): string {
  const buffer = bufferOf(argument);
  if (!isUtf8(buffer)) throw new ReplyError("ERR a tenant's name must be UTF-8");
  return argument === '0' ? 'default' : buffer.toString();
}

/** The number that selects a tenant, if it is one of the numbered databases. */
export function numberOf(name: string): number | undefined {
  if (name === 'default') return 0;
  const number = Number(integerIfAny(name));
  return number > 0 && number < NUMBERED_DATABASES ? number : undefined;
}

// Limits the tenants that clients can create, since tenants are never freed automatically and the
// application needs room for its own.
function checkMayOpen(cache: TierCache, name: string): void {
  if (numberOf(name) !== undefined) return;
  const isNumber = /^-?\d+$/.test(name);
  if (!isNumber && countTenants(cache) < MAX_TENANTS_TO_CREATE) return;
  if (Object.hasOwn(cache.stats().tenants, name)) return;
  throw new ReplyError(
    isNumber
      ? 'ERR DB index is out of range'
      : `ERR no such tenant, and SELECT makes none once the cache has ${MAX_TENANTS_TO_CREATE}`,
  );
}

/** Finds the tenant or makes it. Only with an upstream is the result a promise. */
export function openDatabase(
  cache: TierCache,
  upstream: Upstream | undefined,
  name: string,
): Database | Promise<Database> {
  checkMayOpen(cache, name);
  const store = name === 'default' ? cache : cache.tenant(name);
  return upstream?.tierOf(name, store).then((tier) => ({ name, store, tier })) ?? { name, store };
}
