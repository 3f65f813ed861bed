// What a framework that renders and stores by itself, such as Next.js, needs of a store or of the
// Redis tier. It is not public. A store answers at once, and the tier may answer with a promise.

type Awaitable<T> = T | Promise<T>;

/** All are by `Revalidation.now`. They may be too late, as when a tag was forgotten, but never too early. */
export interface TagTimes {
  /** When any of the tags was last deleted, or 0. */
  deletedAt: number;
  /** When any of them was last expired, or 0. */
  expiredAt: number;
  /** When the log of changes began. It knows nothing of earlier ones. */
  knownSince: number;
}

export interface Rendered {
  /** Milliseconds for which it is fresh, or `Infinity`. */
  ttl: number;
  /** Milliseconds for which `read` gives it as stale, after `ttl` or `expireTags`, or `Infinity`. */
  staleFor: number;
  /** Up to 4,096. */
  tags: readonly string[];
  /** When the work on the value began. */
  since: number;
}

export interface Revalidation {
  /**
   * Milliseconds, near those since 1970, on a clock that all who share the data have in common. A
   * change of a tag that begins after this call has no earlier time.
   */
  now(): number;
  tagTimes(tags: readonly string[]): Awaitable<TagTimes>;
  /** Callers may share the value, which saves decoding a page for each request. */
  read(key: string): Awaitable<{ value: unknown; isStale: boolean } | undefined>;
  /** Refuses, and gives false, if one of the tags has been deleted or expired `since`. */
  writeUnlessChanged(key: string, value: unknown, rendered: Rendered): Awaitable<boolean>;
  /**
   * Takes this host's lease on a key under which nothing is stored, and gives the function that gives
   * it up. The owner's death or the time's end does so too. Gives nothing if another has it.
   */
  lease(key: string, milliseconds: number): (() => void) | undefined;
}
