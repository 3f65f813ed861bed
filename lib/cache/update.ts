// update() and take(): read, decide with no lock held, and write only if the value is still the same.
import { native } from '../addon';
import { exchange } from '../addon/exchange';
import { ValueType } from '../addon/payload';
import { TierCacheError, describe } from '../base/errors';
import type { StoreValues } from '../values/store-values';
import type { Connection } from './connection';

// Even with hundreds of competing writers, no caller loses this many times in a row by chance.
const MOST_ATTEMPTS = 20_000;

/** Returns the value that `change` was last given, and what it made of it. */
export function update(
  connection: Connection,
  tenant: number,
  values: StoreValues,
  key: string,
  change: (current: unknown) => unknown,
  ttl: number,
): { before: unknown; after: unknown } {
  const { id, clock } = connection;
  connection.modeller.pump?.();
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    clock?.tick();
    const found = native.readToChange(id, tenant, key, attempt === 0);
    const [low, high] = exchange.casToken;
    const before = values.read(found, key);
    const after = change(before);
    clock?.tick();
    const encoded = after === undefined ? undefined : values.encode(after);
    const type = encoded?.type ?? ValueType.String;
    if (native.replaceIf(id, tenant, key, encoded?.payload, type, ttl, low, high))
      return { before, after };
  }
  throw new TierCacheError(
    'ERR_TIERCACHE_CONTENDED',
    `The value of ${describe(key)} changed during each of ${MOST_ATTEMPTS} attempts to update it. ` +
      'Keep `change` quick, and do not write that key from inside it.',
  );
}
