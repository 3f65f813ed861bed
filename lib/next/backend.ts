// The store or tier behind the handlers. Its failures end here, as warnings.
import { AsyncLocalStorage } from 'node:async_hooks';
import { refuseArgument } from '../base/checks';
import { TierCacheError } from '../base/errors';
import { StoreRevalidation } from '../cache/revalidation';
import { Store } from '../cache/store';
import type { Revalidation } from '../fetch/revalidation';
import { RedisTier, revalidationOf } from '../redis/tier';
import type { Source } from './types';

// As long as the tier waits for Redis by default. Only the first requests wait.
const OPENING_WAIT = 2000;
const RETRY_PAUSE = 250;
const WARNING_PAUSE = 60_000;
// Some megabytes of tags.
const MOST_OWED_TAGS = 100_000;

// Next.js aborts a prerender in whose context anything reads `Date.now()`, as a Redis client may.
const outsideRender: <T>(work: () => T) => T = AsyncLocalStorage.snapshot();

const backends: WeakMap<object, Backend> = new WeakMap();

interface Opened {
  source: Source;
  calls: Revalidation;
}

function open(source: unknown): Opened {
  if (source instanceof Store) return { source, calls: new StoreRevalidation(source) };
  if (source instanceof RedisTier) return { source, calls: revalidationOf(source) };
  return refuseArgument('source', source, 'a TierCache, a tenant, a RedisTier or a promise of one');
}

export class Backend {
  #opened?: Opened;
  #opening?: Promise<void>;
  #wait?: Promise<unknown>;
  #whyNotOpen: unknown = new Error('The promise of a store or tier has not settled.');
  /** Revalidations that failed, and are tried again until they succeed. */
  readonly #owed: Record<keyof Source, Set<string>> = {
    deleteTags: new Set(),
    expireTags: new Set(),
  };
  #isRepaying: boolean = false;
  readonly #warnedAt: Map<string, number> = new Map();

  /** Handlers on one source share what they owe it. */
  static of(source: Source | PromiseLike<Source>): Backend {
    const backend = backends.get(source) ?? new Backend(source);
    backends.set(source, backend);
    return backend;
  }

  private constructor(source: Source | PromiseLike<Source>) {
    if (typeof (source as Partial<PromiseLike<Source>> | null)?.then !== 'function') {
      this.#opened = open(source);
      return;
    }
    this.#opening = Promise.resolve(source)
      .then((settled) => void (this.#opened = open(settled)))
      .catch((error: unknown) => {
        this.#whyNotOpen = error;
        this.#warn('open the cache, so nothing is cached', error);
      });
  }

  /** Gives nothing if the work fails, or while the cache may hold what a revalidation did not reach. */
  attempt<T>(action: string, work: (calls: Revalidation) => Promise<T>): Promise<T | undefined> {
    return outsideRender(async () => {
      if (this.#isRepaying) return undefined;
      try {
        return await work((this.#opened ?? (await this.#open())).calls);
      } catch (error) {
        this.#warn(action, error);
        return undefined;
      }
    });
  }

  /** A rejection would fail a Server Action whose work is done, and leave the old pages in place. */
  change(method: keyof Source, tags: readonly string[]): Promise<void> {
    return outsideRender(async () => {
      try {
        await (this.#opened ?? (await this.#open())).source[method](tags);
      } catch (error) {
        this.#warn('revalidate tags, and renders everything until it can', error);
        this.#owe(method, tags, error);
      }
    });
  }

  async #open(): Promise<Opened> {
    await (this.#wait ??= new Promise((resolve) => {
      const timer = setTimeout(resolve, OPENING_WAIT);
      void this.#opening?.then(resolve).then(() => clearTimeout(timer));
    }));
    if (this.#opened === undefined) throw this.#whyNotOpen;
    return this.#opened;
  }

  #owe(method: keyof Source, tags: readonly string[], cause: unknown): void {
    const owed = this.#owed[method];
    if (!this.#isRepaying) this.#repayLater();
    for (const tag of tags) {
      if (owed.size >= MOST_OWED_TAGS && !owed.has(tag)) {
        const message = `The revalidation is lost, since ${MOST_OWED_TAGS} tags already wait for the cache.`;
        throw new TierCacheError('ERR_TIERCACHE_BUSY', message, { cause });
      }
      owed.add(tag);
    }
  }

  #repayLater(): void {
    this.#isRepaying = true;
    setTimeout(() => void this.#repay(), RETRY_PAUSE).unref();
  }

  async #repay(): Promise<void> {
    for (const method of ['deleteTags', 'expireTags'] as const) {
      const tags = [...this.#owed[method]];
      this.#owed[method].clear();
      if (tags.length > 0) await this.change(method, tags).catch(process.emitWarning);
    }
    if (this.#owed.deleteTags.size + this.#owed.expireTags.size > 0) this.#repayLater();
    else this.#isRepaying = false;
  }

  #warn(action: string, error: unknown): void {
    const { code, message = 'No reason was given.' } = Object(error) as Partial<TierCacheError>;
    const subject = `${action} ${code}`;
    if (performance.now() - (this.#warnedAt.get(subject) ?? -Infinity) < WARNING_PAUSE) return;
    this.#warnedAt.set(subject, performance.now());
    process.emitWarning(`tiercache/next cannot ${action}. ${message}`, {
      code: 'TIERCACHE_NEXT_FAILURE',
    });
  }
}
