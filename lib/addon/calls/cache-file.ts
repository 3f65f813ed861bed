// The addon's calls for a cache in a `directory`. native/os/cache_file.h explains them.

/** What the opener of a cache's file found. */
interface Arrival {
  /** The cache was there, with no holder. */
  wasUnheld: boolean;
  /** Empty unless another file had to make way for this one. */
  whyDropped: string;
}

export interface CacheFileCalls {
  /** Removes the file if an opener would replace it. Gives the reason, or else ''. */
  dropIfUnusable(path: string): string;
  arrival(cache: number): Arrival;
  /** Lets in those who have waited since `attach` deferred their admission. */
  admitOthers(cache: number): void;
  /** Removes the file. Call it before `admitOthers`. */
  discard(cache: number): void;
}
