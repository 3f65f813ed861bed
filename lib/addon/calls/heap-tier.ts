// The addon's calls that let the heap tier serve hits by itself.

export interface HeapTierCalls {
  /** The cache's version words and hit counters, valid until it is closed. Not in every runtime. */
  viewOf(cache: number): ArrayBuffer | undefined;
  /** Leaves the engine's time in `heapTimes`. */
  readNow(): void;
  replayHits(): void;
  deliverHits(cache: number): void;
}
