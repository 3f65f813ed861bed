// The signatures of `fetch` and `fetchMany`, for stores and the Redis tier. Each class takes them
// by merging with an interface of its own name, and marks its implementations as internal, which
// keeps those out of the published types. To subclasses and spies they are ordinary methods.
import type { FetchManyOptions, FetchOptions, FetchOptionsFor, Loader, LoaderOf } from './types';

// A user's declaration files cannot name our private types, so this makes TypeScript spell them
// out.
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
