// The types of `fetch` and `fetchMany`, for stores and the Redis tier.

/**
 * A loader for a store of `V` that gives a `Result`. It is declared as a method, so that `stale` does
 * not keep a loader of a narrower type from standing in for one of a wider.
 */
export type LoaderOf<V, Result> = {
  load(key: string, context: { signal: AbortSignal; stale?: V }): Result | Promise<Result>;
}['load'];

/**
 * `signal` aborts at the `timeout`, or once nobody waits for the value any more. `stale` is the
 * expired value, where one is still kept.
 */
export type Loader<V> = LoaderOf<V, V>;

/** Without a type argument, `ttl` is only a number, and there is no `tagsOf` or `storeIf`. */
export interface FetchOptions<V = never> {
  /**
   * How long the loaded value lives, in milliseconds, or a function of the value that gives that. 0
   * means for ever. The store's by default.
   */
  ttl?: number | (((value: V) => number) & (V extends unknown ? unknown : never)) | undefined;
  /**
   * Labels for `deleteTags`: up to 128, each of 1 to 1,024 bytes. If one is deleted during the
   * load, the value is not stored. None by default.
   */
  tags?: readonly string[] | undefined;
  /**
   * Gives more tags, from the loaded value. If one of them was deleted or expired during the load,
   * the value is not stored. None by default.
   */
  tagsOf?: (((value: V) => readonly string[]) & (V extends unknown ? unknown : never)) | undefined;
  /**
   * When it gives `false`, the callers get the loaded value and the key is left without one. By
   * default every value is stored.
   */
  storeIf?: (((value: V) => boolean) & (V extends unknown ? unknown : never)) | undefined;
  /**
   * Loads although a fresh value is there, and joins no load that began earlier. Others get the old
   * value meanwhile. `false` by default.
   */
  forceRefresh?: boolean | undefined;
  /**
   * Its `outcome` is set before the promise resolves. `'miss'` means that the caller got a loaded
   * value. None by default.
   */
  status?: { outcome?: 'hit' | 'stale' | 'miss' } | undefined;
  /**
   * For this many milliseconds after its `ttl`, callers get the old value at once while a new one
   * loads. 0 by default.
   */
  staleWhileRevalidate?: number | undefined;
  /**
   * For this many milliseconds after its `ttl`, callers get the old value if the load fails or
   * times out. 0 by default.
   */
  staleIfError?: number | undefined;
  /** Ends this caller's wait, and nobody else's. None by default. */
  signal?: AbortSignal | undefined;
  /**
   * Milliseconds after which the loader's signal aborts, and its waiters reject with a
   * `TimeoutError`. None by default.
   */
  timeout?: number | undefined;
  /** The load goes on and is stored when no caller waits any more. `false` by default. */
  keepLoading?: boolean | undefined;
  /**
   * Milliseconds for which other processes wait for this load before one begins its own. So does
   * this process, once the caller that started it has given up. 5,000 by default.
   */
  lease?: number | undefined;
}

/** What `fetch` takes: a `FetchOptions<V>`, or one with no type argument. */
export type FetchOptionsFor<V> = Omit<FetchOptions, 'ttl' | 'tagsOf' | 'storeIf'> & {
  /**
   * How long the loaded value lives, in milliseconds, or a function of the value that gives that. 0
   * means for ever. The store's by default.
   */
  ttl?: number | ((value: V) => number) | undefined;
  /**
   * Gives more tags, from the loaded value. If one of them was deleted or expired during the load,
   * the value is not stored. None by default.
   */
  tagsOf?: ((value: V) => readonly string[]) | undefined;
  /**
   * When it gives `false`, the callers get the loaded value and the key is left without one. By
   * default every value is stored.
   */
  storeIf?: ((value: V) => boolean) | undefined;
};

/** What `fetchMany` takes. */
export type FetchManyOptions<V> = Omit<FetchOptionsFor<V>, 'status'>;
