// Write combining, after SMART (Shen 2024, 4.4.2). While a set of a key is unanswered, later sets
// of that key wait, and only the last of them is sent.
//
// Any other call on the key first sends the set that waits. So Redis sees the calls in the order in
// which they were made, less the sets that nothing could have observed.
import type { Remote } from './remote';
import type { Call, Reply } from './scripts';

// A set's timeout starts only when it is sent, so it is deferred for at most this fraction of the
// timeout.
const LONGEST_DELAY = 1 / 16;

interface Deferred {
  call: Call;
  reply: Promise<Reply>;
  settleAs(reply: Promise<Reply>): void;
  timer: NodeJS.Timeout;
}

/**
 * A lane exists for each key with an unanswered set. `deferred` is the set that waits behind it.
 */
interface Lane {
  deferred?: Deferred;
}

export class Combiner {
  readonly #remote: Remote;
  readonly #longestDelay: number;
  readonly #lanes: Map<string, Lane> = new Map();

  constructor(remote: Remote, timeout: number) {
    this.#remote = remote;
    this.#longestDelay = timeout * LONGEST_DELAY;
  }

  call(key: string, call: Call): Promise<Reply> {
    const lane = this.#lanes.get(key);
    if (call.name !== 'set') {
      if (lane !== undefined) this.#release(key, lane);
      return this.#remote.call(key, call);
    }
    if (lane === undefined) return this.#send(key, call);
    if (lane.deferred === undefined) {
      let settleAs!: Deferred['settleAs'];
      const reply = new Promise<Reply>((resolve) => (settleAs = resolve));
      const timer = setTimeout(() => this.#release(key, lane), this.#longestDelay);
      lane.deferred = { call, reply, settleAs, timer };
    }
    lane.deferred.call = call;
    return lane.deferred.reply;
  }

  /** Sends every set that waits. */
  flush(): void {
    for (const [key, lane] of this.#lanes) this.#release(key, lane);
  }

  #send(key: string, call: Call): Promise<Reply> {
    const lane: Lane = {};
    this.#lanes.set(key, lane);
    const reply = this.#remote.call(key, call);
    const onSettled = (): void => {
      if (this.#lanes.get(key) === lane) this.#lanes.delete(key);
      this.#release(key, lane);
    };
    reply.then(onSettled, onSettled);
    return reply;
  }

  #release(key: string, lane: Lane): void {
    const { deferred } = lane;
    if (deferred === undefined) return;
    lane.deferred = undefined;
    clearTimeout(deferred.timer);
    deferred.settleAs(this.#send(key, deferred.call));
  }
}
