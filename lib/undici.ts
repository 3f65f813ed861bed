// tiercache/undici: a store for undici's cache interceptor.
//
// Each variant of a URL is an entry, tagged with the URL. One more entry lists the sets of headers
// that the URL has varied by, which tells a request the keys to try. Losing it costs only a miss.
import { createHash } from 'node:crypto';
import { Writable } from 'node:stream';
import { refuseArgument } from './base/checks';
import { TierCacheError, hasCode, typeError } from './base/errors';
import { largestValueOf } from './cache/internals';
import { StoreRevalidation } from './cache/revalidation';
import { Store, valuesOf } from './cache/store';

type HeaderValues = Record<string, string | string[] | null>;

interface CacheKey {
  origin: string;
  method: string;
  path: string;
  headers?: HeaderValues | undefined;
}

interface CacheValue {
  statusCode: number;
  statusMessage: string;
  headers: Record<string, string | string[]>;
  vary?: HeaderValues;
  etag?: string;
  cacheControlDirectives?: object;
  cachedAt: number;
  staleAt: number;
  deleteAt: number;
}

interface CachedResponse extends CacheValue {
  cacheControlDirectives: object;
  body: Buffer[];
}

// A URL has one set, or two while its server changes. This bounds the reads for one that has more.
const MOST_VARY_SETS = 8;

// A quarter of the smallest tier. Only a larger body is worth a look at the cache's size.
const SMALL_BODY_BYTES = 2 ** 20;

// A URL may be longer than a tag or a key, and a header may hold a secret.
function digest(...parts: unknown[]): string {
  return `undici:${createHash('sha256').update(JSON.stringify(parts)).digest('base64url')}`;
}

function variantKey(url: string, { method, headers = {} }: CacheKey, names: string[]): string {
  const values = names.map((name) => (Object.hasOwn(headers, name) ? headers[name] : null));
  return digest(url, method, names, values);
}

function packHead(value: CacheValue): Buffer {
  return Buffer.from(`${JSON.stringify(value)}\n`);
}

function unpack(entry: Buffer): CachedResponse {
  const end = entry.indexOf('\n');
  // undici replays a body with `values()`, which on a bare Buffer would give single bytes.
  const body = end + 1 < entry.length ? [entry.subarray(end + 1)] : [];
  return { cacheControlDirectives: {}, ...JSON.parse(entry.toString('utf8', 0, end)), body };
}

// undici calls a store from event handlers, where an error would end the process.
function unlessCacheFails<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (error instanceof TierCacheError || hasCode(error, 'ERR_TIERCACHE_VALUE_TOO_LARGE'))
      return undefined;
    throw error;
  }
}

/** A store for undici, as in `interceptors.cache({ store: new TierCacheStore(cache) })`. */
export class TierCacheStore {
  readonly #store: Store;
  readonly #revalidation: StoreRevalidation;
  // undici uses one key object for a whole request, which ties a response to the time it was asked for.
  readonly #askedAt = new WeakMap<CacheKey, number>();

  /** Takes a cache or a tenant. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a store of any type of value
  constructor(store: Store<any>) {
    if (!(store instanceof Store)) refuseArgument('store', store, 'a TierCache or a tenant');
    if (!valuesOf(store).keepsBuffers) {
      throw typeError(
        'ERR_TIERCACHE_INVALID_ARGUMENT',
        "The store's codec would change the bodies. Use a tenant with codec: 'structured'.",
      );
    }
    this.#store = store;
    this.#revalidation = new StoreRevalidation(store);
  }

  /** The newest response that fits the request. */
  get(key: CacheKey): CachedResponse | undefined {
    this.#askedAt.set(key, this.#now());
    const url = digest(key.origin, key.path);
    const entries = unlessCacheFails(() =>
      this.#varySetsOf(url).map((names) => this.#store.get(variantKey(url, key, names))),
    );
    return entries
      ?.filter((entry) => Buffer.isBuffer(entry))
      .map(unpack)
      .filter(({ deleteAt }) => deleteAt > Date.now())
      .sort((a, b) => b.cachedAt - a.cachedAt)[0];
  }

  /** The response is stored when the stream finishes, unless its URL was deleted since `get`. */
  createWriteStream(key: CacheKey, value: CacheValue): Writable {
    const since = this.#askedAt.get(key) ?? this.#now();
    // The caller gets the same headers and chunks, and may change them, so these are copies.
    const parts = [packHead(value)];
    let size = 0;
    let limit: number | undefined;
    const fits = (): boolean =>
      size <= SMALL_BODY_BYTES ||
      size <= (limit ??= unlessCacheFails(() => largestValueOf(this.#store)) ?? 0);
    return new Writable({
      write: (chunk: Buffer, _, done) => {
        size += chunk.length;
        if (fits()) parts.push(Buffer.from(chunk));
        else parts.length = 0;
        done();
      },
      final: (done) => {
        unlessCacheFails(() => this.#replace(key, value, fits() ? parts : undefined, since));
        done();
      },
    });
  }

  /** Deletes the URL's responses, for every method and variant. */
  delete(key: CacheKey): void {
    const url = digest(key.origin, key.path);
    unlessCacheFails(() => {
      this.#store.deleteTags([url]);
      this.#store.delete(url);
    });
    // After a failed revalidation, undici deletes and then asks again with the same key.
    if (this.#askedAt.has(key)) this.#askedAt.set(key, this.#now());
  }

  #now(): number {
    return unlessCacheFails(() => this.#revalidation.now()) ?? 0;
  }

  #varySetsOf(url: string): string[][] {
    return (this.#store.get(url) as string[][] | undefined) ?? [];
  }

  /** Without the entry's `parts`, it only deletes what the response has made out of date. */
  #replace(key: CacheKey, value: CacheValue, parts: Buffer[] | undefined, since: number): void {
    const url = digest(key.origin, key.path);
    const names = Object.keys(value.vary ?? {}).sort();
    const ownKey = variantKey(url, { ...key, headers: value.vary }, names);
    const ttl = value.deleteAt - Date.now();
    const outdated = new Set(this.#varySetsOf(url).map((set) => variantKey(url, key, set)));
    try {
      if (parts === undefined || ttl <= 0) return;
      const rendered = { ttl, staleFor: 0, tags: [url], since };
      // If the URL was deleted meanwhile, what is there now is newer than this.
      if (!this.#revalidation.writeUnlessChanged(ownKey, Buffer.concat(parts), rendered))
        return outdated.clear();
      outdated.delete(ownKey);
      this.#listVarySet(url, names, ttl);
    } finally {
      for (const variant of outdated) this.#store.delete(variant);
    }
  }

  /** The list lives as long as the URL's last variant. */
  #listVarySet(url: string, names: string[], ttl: number): void {
    const withNames = (sets: string[][]): string[][] =>
      [names, ...sets.filter((set) => String(set) !== String(names))].slice(0, MOST_VARY_SETS);
    this.#store.update(url, (sets) => withNames((sets as string[][] | undefined) ?? []), {
      ttl: Math.max(ttl, this.#store.remainingTtl(url) ?? 0),
    });
  }
}
