// The addon's calls that change a live cache's options. native/engine/tenancy/reconfigurer.h
// explains them.

/** An absent field keeps its value. */
export interface NativeReconfiguration {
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

export interface ReconfigurationCalls {
  /** Counts the changes. */
  reconfigurations(cache: number): number;
  /** False, with nothing changed, unless `basis` is still that count. */
  reconfigure(
    cache: number,
    basis: number,
    change: NativeReconfiguration,
    description: string,
  ): boolean;
  /** Applies a change whose maker died, if there is one. */
  finishReconfiguration(cache: number): void;
  /** The most bytes that each can have. */
  reconfigurationLimits(cache: number): { fast: number; slow: number; description: number };
}
