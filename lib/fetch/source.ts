// What the loading code needs from the place where values are kept: a store, or the Redis tier.
import type { Outcome } from './flight';
import type { LoadRequest } from './options';
import type { WriteDecision } from './write-decision';

export type { Outcome };

/** A value that is in the cache, fresh or not. */
export interface Kept {
  /** Milliseconds past its lifetime; negative while it is fresh. */
  overdue: number;
  /** Tells this write from any other, where the source can. */
  version?: string;
  /** Runs the codec. Call it once. */
  read(): unknown;
}

/** Whose turn it is to load, or else the value that somebody has stored meanwhile. */
export type Claim = 'ours' | 'theirs' | Outcome;

/** One key, for one call of `fetch` that found no fresh value. */
export interface Source {
  readonly request: LoadRequest;
  /** The cache or tenant, for those who trace loads. */
  readonly store: object;
  /** The token of the key's lease, or else HELD_BY_ANOTHER or NO_ROOM. */
  token: number;
  /** The turn of the other thread's load that this one has waited for, or NO_TURN. */
  readonly awaited: number;

  /** The cached value, as far as it is known without waiting. */
  kept(): Kept | undefined;
  /** Reads the cached value again, so that a delete since the load began is noticed. */
  lookAgain(): Promise<Kept | undefined>;
  /**
   * Asks for the lease, which it must not take once `flight` is over. After the `awaited` load, no
   * further one makes it wait. With `forceRefresh` it is always ours.
   */
  claim(isRetry: boolean, flight: { readonly isOver: boolean }): Claim | Promise<Claim>;
  /**
   * Whether it is known that no write, and no change of one of the tags, has overtaken the load.
   * Only a lease can tell.
   */
  stands(tags: readonly string[] | undefined): boolean;
  /**
   * Whether it is known that none of the request's `tags` was deleted since the call, though one may
   * have been expired.
   */
  isFreeOfDeletions(): boolean;
  release(): void;
  /** Stores the value unless it was overtaken. If it is unwanted or cannot be stored, the old one goes. */
  keep(value: unknown, decision: WriteDecision, duration: number): Outcome | Promise<Outcome>;
}

/**
 * The value, if it is less than `window` past its lifetime. One that no longer decodes counts as
 * missing, so that it does not stand in the way of its replacement.
 */
export function valueWithin(kept: Kept | undefined, window: number): unknown {
  try {
    return kept !== undefined && kept.overdue < window ? kept.read() : undefined;
  } catch {
    return undefined;
  }
}
