// Bounds the memory that a client holds for an unresponsive server. The client keeps a call even
// after the tier has timed it out.
import type { Cluster, Redis } from 'ioredis';
import type { Client } from './connections';

const MOST_CALLS = 100_000;
const MOST_BYTES = 2 ** 28;

/** One script that was handed to the client. */
export interface Entry {
  /** The tier has stopped waiting for it. */
  abandon(): void;
  /** The client has answered it, or failed it with `error`. */
  remove(error?: Error): void;
}

const backlogs: WeakMap<object, Backlog> = new WeakMap();

function unsentBytesOf(client: Client): number {
  const nodes = client.isCluster ? (client as Cluster).nodes() : [client as Redis];
  return nodes.reduce((sum, { stream }) => sum + (stream?.writable ? stream.writableLength : 0), 0);
}

export class Backlog {
  readonly #client: Client;
  readonly #callsByTier: WeakMap<object, number> = new WeakMap();
  #bytes: number = 0;
  #abandoned: number = 0;
  /** The client's `commandTimeout` fails a call, and leaves its bytes in the socket. */
  #hasLeftovers: boolean = false;

  private constructor(client: Client) {
    this.#client = client;
  }

  /** The tiers of a client share one. */
  static of(client: Client): Backlog {
    // A client that does not resend drops its calls with their connection, and never settles them.
    const { options, stream } = client as Redis;
    const owner = options.autoResendUnfulfilledCommands === false && stream ? stream : client;
    let backlog = backlogs.get(owner);
    if (backlog === undefined) backlogs.set(owner, (backlog = new Backlog(client)));
    return backlog;
  }

  /**
   * Returns why `tier` may not send now, if it may not. The limit on bytes applies only once a call
   * has timed out, so that a burst is not refused.
   */
  refusalFor(tier: object): string | undefined {
    if (this.#callsOf(tier) > MOST_CALLS) return 'too many calls are unanswered';
    const unsent = this.#hasLeftovers ? unsentBytesOf(this.#client) : 0;
    this.#hasLeftovers = unsent > 0;
    const isFull = unsent > MOST_BYTES || (this.#abandoned > 0 && this.#bytes > MOST_BYTES);
    return isFull ? 'too many bytes are unanswered' : undefined;
  }

  add(tier: object, bytes: number): Entry {
    let state: 'awaited' | 'abandoned' | 'removed' = 'awaited';
    this.#callsByTier.set(tier, this.#callsOf(tier) + 1);
    this.#bytes += bytes;
    return {
      abandon: () => {
        if (state !== 'awaited') return;
        state = 'abandoned';
        this.#abandoned++;
      },
      remove: (error) => {
        if (state === 'removed') return;
        if (state === 'abandoned') this.#abandoned--;
        state = 'removed';
        this.#callsByTier.set(tier, this.#callsOf(tier) - 1);
        this.#bytes -= bytes;
        this.#hasLeftovers ||= error?.message === 'Command timed out';
      },
    };
  }

  #callsOf(tier: object): number {
    return this.#callsByTier.get(tier) ?? 0;
  }
}
