// Asking the engine for the right to load a key.
import { native } from '../addon';
import { HELD_BY_ANOTHER } from '../addon/calls/leases';
import type { LoadRequest } from './options';

/** No load is known to hold the lease. */
export const NO_TURN = 0;

export interface LeaseAnswer {
  /** The lease's token, or else HELD_BY_ANOTHER or NO_ROOM. */
  token: number;
  /** With HELD_BY_ANOTHER, tells the owner's load from any other load of the key. */
  turn: number;
}

/**
 * Gives nothing if the key has a fresh value, unless the request forces a refresh, which also takes
 * the lease from any owner. `awaited` is the turn that the caller has been waiting
 * for: if a later load has the lease by now, the caller shares it instead of waiting again.
 */
export function askForLease(
  cache: number,
  tenant: number,
  { key, lease, tags, forceRefresh }: LoadRequest,
  awaited: number,
): LeaseAnswer | undefined {
  const answer = native.beginLoad(cache, tenant, key, lease, tags, awaited, forceRefresh);
  if (answer === undefined) return undefined;
  return answer < 0 ? { token: HELD_BY_ANOTHER, turn: -answer } : { token: answer, turn: NO_TURN };
}
