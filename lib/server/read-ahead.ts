import { prefetchKeys } from '../cache/internals';
import type { ClientLimits } from './limits';
import type { Bytes } from './protocol/bytes';
import { RequestParser } from './protocol/parser';
import type { Session } from './session';

const MOST_COMMANDS = 16;
const LONGEST_KEY = 128;

/**
 * A client's commands. In a pipeline it parses a few before their turn, and has the cache start
 * loading their entries, so that the waits for memory overlap.
 */
export class ReadAhead {
  readonly #parser: RequestParser = new RequestParser();
  readonly #session: Session;
  #queue: Bytes[][] = [];
  #taken: number = 0;
  /** The queue's arguments keep their input alive. */
  #queuedBytes: number = 0;
  /** Thrown once the commands before it have run. */
  #fault: { error: unknown } | undefined = undefined;

  constructor(session: Session) {
    this.#session = session;
  }

  get bufferedBytes(): number {
    return Math.max(this.#parser.bufferedBytes, this.#queuedBytes);
  }

  feed(piece: Bytes): void {
    this.#parser.feed(piece);
  }

  /** As the parser's `next`. */
  next(limits: ClientLimits): Bytes[] | undefined {
    if (this.#taken < this.#queue.length) return this.#take();
    if (this.#fault !== undefined) throw this.#fault.error;
    const first = this.#parser.next(limits);
    // Until `AUTH` has run, the limits for what follows it are not known.
    if (first !== undefined && this.#parser.hasInput && this.#session.isAuthenticated)
      this.#fill(first, limits);
    return first;
  }

  #take(): Bytes[] {
    const command = this.#queue[this.#taken++];
    if (this.#taken === this.#queue.length) {
      this.#queue = [];
      this.#taken = this.#queuedBytes = 0;
    }
    return command;
  }

  #fill(first: Bytes[], limits: ClientLimits): void {
    const bytes = this.#parser.bufferedBytes;
    const keys: Bytes[] = [];
    try {
      for (let command: Bytes[] | undefined = first; command !== undefined;) {
        if (command !== first) this.#queue.push(command);
        if (command.length > 1 && command[1].length <= LONGEST_KEY) keys.push(command[1]);
        command = this.#queue.length < MOST_COMMANDS - 1 ? this.#parser.next(limits) : undefined;
      }
    } catch (error) {
      this.#fault = { error };
    }
    if (this.#queue.length > 0) this.#queuedBytes = bytes;
    if (keys.length > 1) prefetchKeys(this.#session.database.store, keys);
  }
}
