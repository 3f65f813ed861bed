import { checkBoolean, checkFields, checkNumber, checkTtl } from './checks';
import type { Connection } from './connection';
import { describe, rangeError, typeError } from './errors';
import { type NativeTenantOptions, native } from './native';
import { parsePolicy } from './options';
import { parseSize } from './size';
import { Store } from './store';
import type { TenantStats } from './types';

const MAX_NAME_BYTES = 200;
const OPTIONS = ['min', 'max', 'budget', 'missCost', 'ttl', 'policy', 'penaltyClasses'];

export function checkName(name: unknown, role: string, maxBytes: number = MAX_NAME_BYTES): string {
  const isText = typeof name === 'string';
  if (isText && name !== '' && Buffer.byteLength(name) <= maxBytes && !/\p{Surrogate}/u.test(name))
    return name;
  throw (isText ? rangeError : typeError)(
    'ERR_TIERCACHE_INVALID_NAME',
    `${role} must be a well-formed string of 1 to ${maxBytes} bytes, not ${describe(name)}.`,
  );
}

export function parseTenantOptions(options: unknown): NativeTenantOptions {
  const {
    min,
    max,
    budget,
    missCost,
    ttl,
    policy,
    penaltyClasses = false,
  } = checkFields(options, "the tenant's options", OPTIONS);
  const given = <T>(value: unknown, parse: (value: unknown) => T): T | undefined =>
    value === undefined ? undefined : parse(value);
  return {
    min: given(min, (value) => parseSize(value, 'min')),
    max: given(max, (value) =>
      value === Infinity ? value : checkNumber(parseSize(value, 'max'), 'max', 1, Infinity),
    ),
    budget: given(budget, (value) => parseSize(value, 'budget')),
    // The engine takes 0 for a cost that is to be measured.
    missCost: given(missCost, (value) => Math.max(checkNumber(value, 'missCost', 0, 1e12), 1e-9)),
    ttl: given(ttl, checkTtl),
    policy: given(policy, parsePolicy),
    penaltyClasses: checkBoolean(penaltyClasses, 'penaltyClasses'),
  };
}

/** A part of a cache with its own keys, policy and statistics. `cache.tenant()` makes one. */
export class Tenant<V = unknown> extends Store<V> {
  readonly name: string;
  readonly #connection: Connection;
  readonly #id: number;

  /** @internal */
  constructor(connection: Connection, id: number, name: string) {
    super(connection, id);
    this.name = name;
    this.#connection = connection;
    this.#id = id;
  }

  stats(): TenantStats {
    // Throws if it was dropped, even when another tenant has its name by now.
    native.size(this.#connection.id, this.#id);
    return native.stats(this.#connection.id).tenants[this.name];
  }

  /** Deletes the tenant with its entries. Its methods then throw, but for another `drop`. */
  drop(): void {
    native.dropTenant(this.#connection.id, this.#id);
  }
}
