// Reading many keys of a store, for `getMany` and `fetchMany`.
import { ALWAYS_LEGAL_KEY_LENGTH } from '../base/keys';
import { native } from '../addon';
import type { TimedCache } from '../addon/clock';
import { refuseArgument, refuseKey } from '../base/checks';
import type { ModellerHandle } from '../budgets/modeller-handle';
import type { StoreValues } from '../values/store-values';

/** What a read needs of an open cache. */
export interface ReadConnection extends TimedCache {
  readonly modeller: ModellerHandle;
}

const KEYS_AHEAD = 16;

/** Gives a copy that the caller cannot change. A bad key is refused before any other counts as a hit. */
export function checkKeys({ id, clock }: TimedCache, tenant: number, keys: unknown): string[] {
  if (!Array.isArray(keys)) refuseArgument('keys', keys, 'an array');
  clock?.tick();
  // Throws if the store is gone, even when there are no keys.
  native.size(id, tenant);
  const checked: string[] = [];
  for (const key of keys as unknown[]) {
    if (typeof key !== 'string') refuseKey(key);
    if (key.length > ALWAYS_LEGAL_KEY_LENGTH) native.remainingTtl(id, tenant, key);
    checked.push(key);
  }
  return checked;
}

export function readMany(
  { id, modeller }: ReadConnection,
  tenant: number,
  values: StoreValues,
  keys: readonly string[],
): unknown[] {
  let isAhead = false;
  const stored = keys.map((key, at) => {
    if (at % KEYS_AHEAD === 0) {
      const next = keys.slice(at, at + KEYS_AHEAD);
      isAhead = next.length > 1 && native.readAhead(id, tenant, next.length, ...next);
    }
    modeller.pump?.();
    const fromHeap = values.recall(key);
    if (fromHeap !== undefined) return fromHeap;
    return values.take(
      isAhead ? native.getAhead(id, tenant, at % KEYS_AHEAD) : native.get(id, tenant, key),
      key,
    );
  });
  // A codec may call back into the cache, which would replace the keys that were read ahead.
  return values.isBuiltIn ? stored : stored.map((one) => values.present(one));
}
