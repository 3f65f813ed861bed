import type { Socket } from 'node:net';
import type { Dispatcher } from './commands';
import { readDirectly } from './direct-reads';
import {
  AFTER_AUTH,
  BEFORE_AUTH,
  COMMANDS_IN_TURN,
  type ClientLimits,
  STALL_MILLISECONDS,
} from './limits';
import { warn } from './log';
import { ByteQueue } from './protocol/byte-queue';
import { type Bytes, bufferOf } from './protocol/bytes';
import { HttpError, ProtocolError } from './protocol/errors';
import { type Reply, failure } from './protocol/replies';
import { ReadAhead } from './read-ahead';
import type { Session } from './session';

/** Replies are joined up to this size, so that a read is usually answered by one write. */
const WRITE_BYTES = 64 * 1024;

/** One client's socket: runs its commands in order, and sends the replies as fast as it takes them. */
export class Connection {
  readonly session: Session;
  /** Memory kept for its unfinished request, its transaction and its unread replies. */
  bufferedBytes: number = 0;

  readonly #socket: Socket;
  readonly #dispatcher: Dispatcher;
  readonly #onBuffered: (change: number) => void;
  readonly #commands: ReadAhead;
  #replies: Reply = '';
  /** What waits for the socket to drain. */
  readonly #backlog: ByteQueue = new ByteQueue();
  #state: 'serving' | 'awaiting turn' | 'awaiting upstream' | 'awaiting reader' | 'closing' =
    'serving';
  #isInputOver: boolean = false;

  constructor(
    accepted: Socket,
    session: Session,
    dispatcher: Dispatcher,
    onBuffered: (change: number) => void,
    onClose: () => void,
  ) {
    const socket = readDirectly(accepted, (piece) => this.#receive(piece));
    this.session = session;
    this.#socket = socket;
    this.#commands = new ReadAhead(session);
    this.#dispatcher = dispatcher;
    this.#onBuffered = onBuffered;
    // A client that has closed its side still gets its replies.
    socket.allowHalfOpen = true;
    socket.setNoDelay(true);
    socket.on('error', () => this.drop());
    socket.on('drain', () => this.#drained());
    socket.on('end', () => this.finish());
    socket.on('timeout', () => this.drop());
    socket.on('close', () => this.drop()).on('close', onClose);
    socket.resume();
  }

  /** Answers the commands that have arrived, and then closes. */
  finish(): void {
    this.#isInputOver = true;
    if (this.#state === 'serving') this.#serve();
  }

  /** Closes at once. */
  drop(): void {
    this.#state = 'closing';
    this.#socket.destroy();
    this.#reportBuffered();
  }

  get #limits(): ClientLimits {
    return this.session.isAuthenticated ? AFTER_AUTH : BEFORE_AUTH;
  }

  get #unreadBytes(): number {
    return this.#socket.writableLength + this.#backlog.length;
  }

  #receive(piece: Bytes): void {
    if (this.#state === 'closing' || this.#isInputOver) return;
    this.#commands.feed(piece);
    if (this.#state === 'serving') this.#serve();
    else this.#socket.pause();
  }

  #serve(): void {
    try {
      this.#runCommands();
    } catch (error) {
      if (error instanceof HttpError) return this.drop();
      if (!(error instanceof ProtocolError)) {
        warn(`A connection failed: ${(error as Error).stack}`);
        return this.drop();
      }
      this.#replies += failure(`ERR Protocol error: ${error.message}`);
      this.#close();
    }
    this.#reportBuffered();
  }

  #runCommands(): void {
    const { session } = this;
    for (let count = 0; this.#state === 'serving'; count++) {
      if (count === COMMANDS_IN_TURN) return this.#giveWay();
      const args = session.hasQuit ? undefined : this.#commands.next(this.#limits);
      if (args === undefined)
        return session.hasQuit || this.#isInputOver ? this.#close() : this.#sendSoon();
      session.context.counts.commands++;
      const outcome = this.#dispatcher.execute(session, args);
      if (typeof outcome !== 'string') return this.#await(outcome);
      this.#add(outcome);
    }
  }

  #add(reply: Reply): void {
    this.#replies += reply;
    if (this.#replies.length >= WRITE_BYTES) this.#send();
  }

  // Node reads up to 2 MiB from one socket before it looks at the next, which can be seconds of work.
  #giveWay(): void {
    this.#state = 'awaiting turn';
    setImmediate(() => {
      if (this.#state === 'closing') return;
      this.#state = 'serving';
      this.#goOn();
    });
  }

  #await(outcome: Promise<Reply>): void {
    this.#state = 'awaiting upstream';
    void outcome.then((reply) => {
      if (this.#state === 'closing') return;
      this.#state = 'serving';
      this.#add(reply);
      this.#goOn();
    });
  }

  #goOn(): void {
    this.#serve();
    if (this.#state === 'serving') this.#socket.resume();
  }

  // Replies wait until every socket that is ready has been read, as in Redis. Writes that follow
  // each other wake a client with many connections less often, which saves time in the kernel.
  #sendSoon(): void {
    if (this.#replies === '') return;
    setImmediate(() => {
      if (this.#state === 'closing') return;
      // A command that has come since may be waiting, and only its own end may change the state.
      if (this.#state === 'serving') this.#send();
      else this.#flush();
      this.#reportBuffered();
    });
  }

  // Many clients send a whole pipeline before they read, so commands keep running until the unread
  // replies reach the limit. The server then waits for the client, and drops it if it stalls.
  #send(): void {
    if (this.#replies === '') return;
    this.#flush();
    if (this.#unreadBytes <= this.#limits.unreadBytes) return;
    this.#state = 'awaiting reader';
    this.#socket.setTimeout(STALL_MILLISECONDS);
  }

  #flush(): void {
    if (this.#replies !== '') this.#write(this.#replies);
    this.#replies = '';
  }

  // Replies that must wait are kept off the JavaScript heap. Small ones are joined, as each write
  // has a fixed cost.
  #write(replies: Reply): void {
    if (!this.#socket.writableNeedDrain) this.#socket.write(replies, 'latin1');
    else if (replies.length < WRITE_BYTES) this.#backlog.append(replies);
    else {
      this.#writeBacklog();
      this.#socket.write(bufferOf(replies));
    }
  }

  #writeBacklog(): void {
    if (this.#backlog.length > 0) this.#socket.write(this.#backlog.take());
  }

  #drained(): void {
    this.#writeBacklog();
    if (this.#state !== 'awaiting reader' || this.#unreadBytes > this.#limits.unreadBytes)
      return this.#reportBuffered();
    this.#socket.setTimeout(0);
    this.#state = 'serving';
    this.#goOn();
  }

  // Closing with input unread would reset the connection, and the client could lose its last replies.
  // So input is thrown away until the client closes too, or its time is up.
  #close(): void {
    this.#send();
    this.#state = 'closing';
    const socket = this.#socket;
    socket.setTimeout(STALL_MILLISECONDS).resume();
    socket.end(this.#backlog.take(), () => {
      setTimeout(() => socket.destroy(), STALL_MILLISECONDS).unref();
    });
  }

  #reportBuffered(): void {
    const buffered = this.#socket.destroyed
      ? 0
      : this.#commands.bufferedBytes + this.#unreadBytes + (this.session.transaction?.bytes ?? 0);
    const change = buffered - this.bufferedBytes;
    this.bufferedBytes = buffered;
    if (change !== 0) this.#onBuffered(change);
  }
}
