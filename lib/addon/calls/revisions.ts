// The addon's calls that change a live cache's options. native/engine/tenancy/reconfigurer.h
// explains them.

/** An absent field keeps its value. */
export interface NativeRevision {
  fast?: number;
  slow?: number;
  maxEntries?: number;
  ttl?: number;
  policy?: { kind: number; samples: number };
  ordered?: boolean;
  /** These two come together. */
  hasBudgets?: boolean;
  sharesEqually?: boolean;
}

export interface RevisionCalls {
  /** Counts the changes. */
  revision(cache: number): number;
  /** False, with nothing changed, unless `basis` is still the cache's revision. */
  revise(cache: number, basis: number, change: NativeRevision, description: string): boolean;
  /** Applies a change whose maker died, if there is one. */
  finishRevision(cache: number): void;
  /** The most bytes that each can have. */
  revisionLimits(cache: number): { fast: number; slow: number; description: number };
}
