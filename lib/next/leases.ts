// Lets one process of a host render an entry while the others wait.
//
// Next.js does not say when a miss will not be followed by a `set`, as after an error. So a lease
// also ends with the response that it was taken for.
import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe } from 'node:diagnostics_channel';
import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { DEFAULT_LEASE } from '../fetch/options';
import type { Revalidation } from '../fetch/revalidation';

// Short beside a render, and a try costs a microsecond.
const POLL_PAUSE = 5;
// Next.js may store an entry just after the response has ended.
const AFTER_RESPONSE = 100;

const responseEnds: AsyncLocalStorage<() => Promise<unknown>> = new AsyncLocalStorage();
let isWatchingResponses = false;

function watchResponses(): void {
  if (isWatchingResponses) return;
  isWatchingResponses = true;
  subscribe('http.server.request.start', (message) => {
    // Timers and sockets inherit the context, and must not keep the response alive.
    const reference = new WeakRef((message as { response: ServerResponse }).response);
    let end: Promise<unknown> | undefined;
    responseEnds.enterWith(
      () =>
        (end ??= new Promise((resolve) => {
          const response = reference.deref();
          if (response === undefined || response.closed) resolve(undefined);
          else response.once('close', resolve);
        })),
    );
  });
}

/** Gives the means to wait for the end of the response in whose context it is called. */
export function currentResponse(): (() => Promise<unknown>) | undefined {
  return responseEnds.getStore();
}

export class Leases {
  readonly #held: Map<string, () => void> = new Map();

  constructor() {
    watchResponses();
  }

  /** What `read` finds, at once or when another process has rendered it. With nothing, the caller renders. */
  async readOrLease<T>(
    calls: Revalidation,
    key: string,
    read: () => Promise<T | undefined>,
    responseEnd: (() => Promise<unknown>) | undefined,
  ): Promise<T | undefined> {
    const found = await read();
    // Within a process Next.js joins renders itself, and one may ask twice for a key. A build's
    // workers have no responses to end their leases.
    if (found !== undefined || this.#held.has(key)) return found;
    if (process.env.NEXT_PHASE === 'phase-production-build') return undefined;

    const release = this.#take(calls, key);
    if (release === undefined) {
      // If the lease's owner stores nothing, all who waited render at once, and not in turn.
      const deadline = performance.now() + DEFAULT_LEASE;
      do await sleep(POLL_PAUSE);
      while (!this.#isFree(calls, key) && performance.now() < deadline);
      return await read();
    }
    void responseEnd?.().then(() => setTimeout(release, AFTER_RESPONSE).unref());
    // The last owner may have finished since the first read.
    const late = await read().catch((error: unknown) => {
      release();
      throw error;
    });
    if (late !== undefined) release();
    return late;
  }

  /** Whether this process is the one to refresh a stale entry. That outlasts the response. */
  mayRefresh(calls: Revalidation, key: string): boolean {
    return this.#held.has(key) || this.#take(calls, key) !== undefined;
  }

  release(key: string): void {
    this.#held.get(key)?.();
  }

  #isFree(calls: Revalidation, key: string): boolean {
    const release = this.#take(calls, key);
    release?.();
    return release !== undefined;
  }

  #take(calls: Revalidation, key: string): (() => void) | undefined {
    // The entry's own key cannot be leased while it has a value, which a soft tag may have outdated.
    const giveUp = calls.lease(`lease:${key}`, DEFAULT_LEASE);
    if (giveUp === undefined) return undefined;
    const release = (): void => {
      clearTimeout(timer);
      if (this.#held.get(key) === release) this.#held.delete(key);
      try {
        giveUp();
      } catch {
        // The cache has been closed, which ended the lease, and which the next read reports.
      }
    };
    const timer = setTimeout(release, DEFAULT_LEASE).unref();
    this.#held.set(key, release);
    return release;
  }
}
