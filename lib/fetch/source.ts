// What the engine of loads asks of the place where values live: a store, or the Redis tier.
import type { LoadRequest } from './options';

/** A value that is in the cache, fresh or not. */
export interface Kept {
  /** Milliseconds past its lifetime; negative while it is fresh. */
  overdue: number;
  /** Tells this write from any other, where the source can. */
  version?: string;
  /** Runs the codec. Call it once. */
  read(): unknown;
}

/** With `copy`, each waiter gets what that makes for it, and otherwise `value` itself. */
export interface Outcome {
  value?: unknown;
  copy?: () => unknown;
}

/** Whose turn it is to load, or else the value that somebody has stored meanwhile. */
export type Claim = 'ours' | 'theirs' | Outcome;

/** One key, for one call of `fetch` that found no fresh value. */
export interface Source {
  readonly request: LoadRequest;
  /** The cache or tenant, for those who trace loads. */
  readonly store: object;
  /** Of the key's lease, or else a constant of `beginLoad`. */
  token: number;

  /** As far as is known without waiting. */
  kept(): Kept | undefined;
  /** As it is now, so that a delete since the load began shows. */
  lookAgain(): Promise<Kept | undefined>;
  /** Asks for the lease, which it must not take once `flight` is over. */
  claim(isRetry: boolean, flight: { readonly isOver: boolean }): Claim | Promise<Claim>;
  /** Whether it is known that no write has overtaken the load. Only a lease can tell. */
  stands(): boolean;
  release(): void;
  /** Stores the value unless a write has overtaken it. If it cannot be stored, the old one goes. */
  keep(value: unknown, ttl: number, duration: number): Outcome | Promise<Outcome>;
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
