// The loads under way, for a cache or for a Redis tier. Within a thread, callers join a load; between
// threads and processes, loads take turns by the engine's leases.
import { closedError } from '../base/errors';
import { Backoff } from './backoff';
import { unlessAborted } from './flight';
import { Load, type LoadEvents } from './load';
import { type Outcome, type Source, valueWithin } from './source';

// The most loads of one key that may run with no waiters. A load that seems hung may only be slow,
// so a few may continue.
const MOST_UNATTENDED = 4;

function overrunError(): DOMException {
  return new DOMException('The load overran its lease, and another took over.', 'TimeoutError');
}

export class Loads {
  readonly backoff: Backoff = new Backoff();

  // For each key, oldest first.
  readonly #running: Map<string, Load[]> = new Map();
  readonly #events: LoadEvents = {
    onLoaded: (load, outcome) => this.#onLoaded(load, outcome),
    onFailed: ({ id, source }) => this.backoff.lengthen(id, source.kept()),
    onOver: (load) => this.#onOver(load),
    onTurnedAway: ({ id }, caller) => this.#serveAgain(id, caller),
  };
  #isClosed: boolean = false;

  /**
   * The result of a `fetch` that found no fresh value, or has `forceRefresh`. With `stale` that is
   * the result, and the load is a refresh. It sets the request's `outcome`.
   */
  serve(id: string, source: Source, stale: unknown): unknown {
    const { request } = source;
    const result = this.#serve(id, source, request.forceRefresh ? undefined : stale, false);
    request.batch?.release(request);
    return result;
  }

  abortAll(): void {
    this.#isClosed = true;
    for (const loads of this.#running.values())
      for (const { flight } of [...loads]) flight.abort(closedError());
  }

  #serve(id: string, source: Source, stale: unknown, wasTurnedAway: boolean): unknown {
    const { request } = source;
    const isRefresh = stale !== undefined;
    // Joining a load changes it.
    request.outcome = 'stale';
    // Before anything else, as the clock and the codec may start a load of their own.
    if (this.backoff.has(id) && !request.forceRefresh) {
      const kept = source.kept();
      if (this.backoff.isTooEarly(id, kept)) {
        if (isRefresh) return stale;
        const old = valueWithin(kept, request.staleIfError);
        if (old !== undefined) return old;
      }
    }

    const loads = this.#running.get(id);
    const last = loads?.at(-1);
    if (isRefresh && last?.servesAsRefresh) return stale;
    if (!isRefresh && !request.forceRefresh && last?.isJoinable)
      return last.join(source, wasTurnedAway);

    const load = new Load(id, source, isRefresh, this.#events);
    if (last !== undefined) last.isSuperseded = true;
    if (loads === undefined) this.#running.set(id, [load]);
    else loads.push(load);
    const result = isRefresh ? stale : load.join(source, wasTurnedAway);
    load.start(last);
    if (loads !== undefined) this.#limitUnattended(loads);
    return result;
  }

  async #serveAgain(id: string, source: Source): Promise<unknown> {
    const { signal } = source.request;
    const kept = await unlessAborted(source.lookAgain(), signal);
    if (kept !== undefined && kept.overdue < 0) return kept.read();
    signal?.throwIfAborted();
    if (this.#isClosed) throw closedError();
    return this.#serve(id, source, undefined, true);
  }

  // Aborts the second oldest. The oldest is spared, so that one load finishes however slow the
  // loader is.
  #limitUnattended(loads: readonly Load[]): void {
    const unattended = loads.filter((load) => !load.flight.hasWaiters && load.seemsHung);
    if (unattended.length > MOST_UNATTENDED) unattended[1].flight.abort(overrunError());
  }

  #onLoaded(load: Load, outcome: Outcome): void {
    this.backoff.end(load.id);
    const loads = this.#running.get(load.id) ?? [];
    const place = loads.indexOf(load);
    if (place <= 0) return;
    for (const earlier of loads.slice(0, place))
      if (earlier.seemsHung) earlier.flight.abort(overrunError(), outcome);
  }

  #onOver(load: Load): void {
    const loads = this.#running.get(load.id)!;
    const place = loads.indexOf(load);
    loads.splice(place, 1);
    if (loads.length === 0) this.#running.delete(load.id);
    load.leaveLease(loads.slice(place));
  }
}
