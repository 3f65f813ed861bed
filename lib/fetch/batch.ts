// One call of `fetchMany`. Each key that is not cached has a load of its own, as from `fetch`, and
// the batch gathers those that get their lease for one call of the loader.
import { describe, typeError } from '../base/errors';
import { nextTurn } from '../base/timers';
import type { Flight } from './flight';
import type { BatchRequest, CallOutcome, Gatherer, LoadRequest } from './options';

interface Member {
  key: string;
  flight: Flight;
  onCall(keys: number): void;
  resolve(value: unknown): void;
  reject(reason: unknown): void;
}

function checkValues(values: unknown, keys: readonly string[], given: string[]): unknown[] {
  const refuse = (message: string): never => {
    throw typeError('ERR_TIERCACHE_INVALID_VALUE', `The loader of fetchMany() ${message}`);
  };
  if (!Array.isArray(values)) return refuse(`must give an array, not ${describe(values)}.`);
  if (values.length !== keys.length)
    refuse(
      `gave ${values.length} values for ${keys.length} keys. Give undefined for a key that has none.`,
    );
  // Its values may be in either order, and a guess could store them under the wrong keys.
  if (given.length === keys.length && given.some((key, at) => key !== keys[at]))
    refuse('changed the order of its keys. Sort a copy, and give the values in the first order.');
  return values;
}

async function callLoader({ load }: BatchRequest, members: readonly Member[]): Promise<void> {
  const keys = [...new Set(members.map(({ key }) => key))];
  const controller = new AbortController();
  let wanted = members.length;
  const onAborted = (reason: unknown): void => {
    if (--wanted === 0) controller.abort(reason);
  };
  try {
    for (const member of members) {
      member.flight.onAborted = onAborted;
      member.onCall(keys.length);
    }
    const given = [...keys];
    const values = checkValues(await load(given, { signal: controller.signal }), keys, given);
    const byKey = new Map(keys.map((key, at) => [key, values[at]]));
    for (const member of members) member.resolve(byKey.get(member.key));
  } catch (error) {
    for (const member of members) member.reject(error);
  }
}

class Batch implements Gatherer {
  readonly #request: BatchRequest;
  readonly #awaited: Set<object> = new Set();
  #members: Member[] = [];
  #isCallDue: boolean = false;

  constructor(request: BatchRequest) {
    this.#request = request;
  }

  waitFor(caller: object): void {
    this.#awaited.add(caller);
  }

  // Loads that waited in vain for another process wake one by one, so the call waits for the rest
  // of this turn of the event loop.
  release(caller: object): void {
    this.#awaited.delete(caller);
    if (!this.#isReady || this.#isCallDue) return;
    this.#isCallDue = true;
    void nextTurn().then(() => {
      this.#isCallDue = false;
      this.#callIfReady();
    });
  }

  add(key: string, flight: Flight, onCall: (keys: number) => void): Promise<unknown> {
    return new Promise((resolve, reject) =>
      this.#members.push({ key, flight, onCall, resolve, reject }),
    );
  }

  /** Runs what starts the loads. A store's all have their leases by its end, so the call follows at once. */
  gather(start: () => void): void {
    this.#awaited.add(this);
    start();
    this.#awaited.delete(this);
    this.#callIfReady();
  }

  get #isReady(): boolean {
    return this.#awaited.size === 0 && this.#members.length > 0;
  }

  #callIfReady(): void {
    if (!this.#isReady) return;
    const members = this.#members.filter(({ flight }) => !flight.isOver);
    this.#members = [];
    if (members.length > 0) void callLoader(this.#request, members);
  }
}

/**
 * Fills the gaps in `values`, which has what the cache gave for each key. `answer` does for one key
 * what `fetch` would. `outcomes`, if given, gets the outcome of each gap.
 */
export async function fillGaps(
  common: BatchRequest,
  keys: readonly string[],
  values: unknown[],
  answer: (request: LoadRequest) => unknown,
  outcomes?: CallOutcome[],
): Promise<unknown[]> {
  // A codec may have aborted it during the reads.
  common.signal?.throwIfAborted();
  const batch = new Batch(common);
  const fill = async (at: number): Promise<void> => {
    const request: LoadRequest = { ...common, key: keys[at], batch };
    batch.waitFor(request);
    try {
      values[at] = await answer(request);
      if (outcomes !== undefined) outcomes[at] = request.outcome;
    } finally {
      batch.release(request);
    }
  };
  const fillings: Promise<void>[] = [];
  batch.gather(() => {
    for (let at = 0; at < keys.length; at++) if (values[at] === undefined) fillings.push(fill(at));
  });
  await Promise.all(fillings);
  return values;
}
