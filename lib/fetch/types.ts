// The types of `fetch` and `fetchMany`, for stores and the Redis tier.
//
// The helper types must not be exported. A user's declaration files cannot import this module, and
// TypeScript spells a type out only if no module exports it.

/**
 * A loader for a store of `V` that gives a `Result`. It is declared as a method, so that `stale` does
 * not keep a loader of a narrower type from standing in for one of a wider.
 */
type LoaderOf<V, Result> = {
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
type FetchOptionsFor<V> = Omit<FetchOptions, 'ttl' | 'tagsOf' | 'storeIf'> & {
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
type FetchManyOptions<V> = Omit<FetchOptionsFor<V>, 'status'>;

// Makes TypeScript spell out a type's members.
type Inline<T> = { [Name in keyof T]: T[Name] };

/** A string if `V` is `unknown`, and nothing if it is another type, `any` included. */
type UntypedKey<V> = string & (0 extends 1 & V ? never : unknown extends V ? unknown : never);

/**
 * A string, unless the call has a type argument, which only the overload for untyped stores heeds.
 */
type PlainKey<T> = unknown extends T ? string : never;

/**
 * A function that stands in for `fetch` without annotations takes the union of the overloads'
 * parameters, and only if all overloads have the same type parameters. In that union a loader may
 * give `undefined` and a `ttl` may be a function, which a mock need not expect. This absorbs it.
 */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type MockArgument = any;

// Each class takes these by merging with an interface of its own name, and marks its
// implementations as internal, which keeps those out of the published types. To subclasses and
// spies they are ordinary methods.
export interface FetchMethods<V> {
  /* eslint-disable @typescript-eslint/no-unused-vars -- see `MockArgument` */
  /**
   * The value, from the cache or else from one `load` for all who ask. It counts in `hits` or
   * `misses`. On an untyped store, the result has the loader's type.
   */
  fetch<T, Key extends UntypedKey<V> = UntypedKey<V>>(
    key: Key,
    load: LoaderOf<V, T>,
    options?: FetchOptionsFor<Exclude<T, undefined>>,
  ): Promise<T>;
  /**
   * The value, from the cache or else from `load`. All who ask for a key meanwhile, in any process,
   * wait for that one load. A write or delete during it wins. It counts in `hits` or `misses`.
   * While Redis is down, a Redis tier calls the loader and keeps nothing.
   */
  fetch<T, _Key extends UntypedKey<V> = UntypedKey<V>>(
    key: PlainKey<T>,
    load: Loader<V>,
    options?: FetchOptionsFor<V>,
  ): Promise<V>;
  /**
   * The value, from the cache or else from one `load` for all who ask. A loader that finds nothing
   * may return `undefined`, which is not stored.
   */
  fetch<T, _Key extends UntypedKey<V> = UntypedKey<V>>(
    key: PlainKey<T>,
    load: LoaderOf<V, V | undefined>,
    options?: FetchOptionsFor<V>,
  ): Promise<V | undefined>;
  // No call matches this one. It is for hand-written mocks; see `MockArgument`.
  fetch<_T, _Key extends UntypedKey<V> = UntypedKey<V>>(
    key: never,
    load: MockArgument,
    options?: MockArgument,
  ): Promise<V>;
  // `Parameters`, `ReturnType` and spies see only the last signature, so that is the plainest.
  fetch<T, _Key extends UntypedKey<V> = UntypedKey<V>>(
    key: PlainKey<T>,
    load: Loader<V>,
    options?: FetchOptions,
  ): Promise<V>;
  /* eslint-enable @typescript-eslint/no-unused-vars */

  /**
   * Like `fetch` for each key, with one call of `load` for those that are neither cached nor being
   * loaded by anyone on this host. `load` gives its values in the order of `missing`.
   */
  fetchMany(
    keys: readonly string[],
    load: (
      missing: string[],
      context: { signal: AbortSignal },
    ) => (V | undefined)[] | Promise<(V | undefined)[]>,
    options?: Inline<FetchManyOptions<V>>,
  ): Promise<(V | undefined)[]>;
}
