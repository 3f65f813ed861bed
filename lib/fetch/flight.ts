import { addAbortListener } from 'node:events';
import type { LoadRequest } from './options';

interface Waiter {
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

/** One piece of work and those who wait for it. When the last of them aborts, so does the work. */
export class Flight {
  isOver: boolean = false;

  readonly #waiters: Set<Waiter> = new Set();
  readonly #onOver: () => void;
  readonly #outlivesWaiters: boolean;
  #controller?: AbortController;

  constructor(onOver: () => void, outlivesWaiters: boolean = false) {
    this.#onOver = onOver;
    this.#outlivesWaiters = outlivesWaiters;
  }

  get hasWaiters(): boolean {
    return this.#waiters.size > 0;
  }

  /** Calls the loader. Its signal is made on demand, as that costs more than all the rest of a load. */
  call({ key, load }: LoadRequest): unknown {
    const signalOf = (): AbortSignal => (this.#controller ??= new AbortController()).signal;
    return load(key, {
      get signal() {
        return signalOf();
      },
    });
  }

  join(signal: AbortSignal | undefined): Promise<unknown> {
    let leave: () => void;
    const waiting = new Promise((resolve, reject) => {
      const waiter = { resolve, reject };
      this.#waiters.add(waiter);
      if (signal === undefined) return;
      leave = () => {
        this.#waiters.delete(waiter);
        reject(signal.reason);
        if (this.#waiters.size === 0 && !this.#outlivesWaiters) this.abort(signal.reason);
      };
      addAbortListener(signal, leave);
    });
    if (signal === undefined) return waiting;
    // Node's Disposable would do the same, but under Jest 29 `Symbol.dispose` is not Node's.
    return waiting.finally(() => signal.removeEventListener('abort', leave));
  }

  /** With `copy`, each waiter gets what that makes for it, or what it throws. */
  resolve(value: unknown, copy?: () => unknown): void {
    this.#end((waiter) => {
      try {
        waiter.resolve(copy === undefined ? value : copy());
      } catch (error) {
        waiter.reject(error);
      }
    });
  }

  reject(reason: unknown): void {
    this.#end((waiter) => waiter.reject(reason));
  }

  abort(reason: unknown): void {
    if (this.isOver) return;
    this.reject(reason);
    (this.#controller ??= new AbortController()).abort(reason);
  }

  #end(settle: (waiter: Waiter) => void): void {
    if (this.isOver) return;
    this.isOver = true;
    [...this.#waiters].forEach(settle);
    this.#onOver();
  }
}
