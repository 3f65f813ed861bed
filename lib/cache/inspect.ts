// For tests and benchmarks; not part of the package's interface.
import { native } from '../addon';
import type { LockHolds } from '../addon/calls/caches';
import { type Store, idsOf } from './store';

/** The tier of an entry, and the kernel's word on which node its bytes are. */
export function locate(
  store: Store,
  key: string,
): { tier: 'fast' | 'slow'; node: number | null } | undefined {
  const place = native.locate(...idsOf(store), key);
  return place && { tier: place.tier, node: place.node < 0 ? null : place.node };
}

/** Returns the totals since timing was switched on, and then switches it on or off. */
export function probeLocks(store: Store, isOn: boolean): LockHolds {
  return native.probeLocks(idsOf(store)[0], isOn);
}
