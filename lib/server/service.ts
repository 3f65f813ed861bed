import type { Socket } from 'node:net';
import { TierCache } from '../cache/cache';
import { Dispatcher } from './commands';
import { Connection } from './connection';
import { openDatabase } from './databases';
import {
  AUTH_MILLISECONDS,
  MAX_CLIENTS,
  MAX_CLIENTS_BEFORE_AUTH,
  MAX_BUFFERED_BYTES,
  STALL_MILLISECONDS,
} from './limits';
import { passwordCheck } from './password';
import type { Bytes } from './protocol/bytes';
import { failure } from './protocol/replies';
import type { Options } from '../types/cache-options';
import { type Context, type Ends, Session } from './session';
import { Upstream } from './upstream';

export interface ServiceSettings {
  name: string;
  directory?: string;
  fast?: number;
  slow?: Options['slow'];
  password?: Bytes;
  upstream?: string;
}

const KEEP_ALIVE_MILLISECONDS = 300_000;

// A Unix socket has neither address nor port.
function endsOf(socket: Socket): Ends {
  const join = (address: string = '', port: number = 0): string =>
    `${address.includes(':') ? `[${address}]` : address}:${port}`;
  return {
    remote: join(socket.remoteAddress, socket.remotePort),
    local: join(socket.localAddress, socket.localPort),
  };
}

/** One thread's open cache and its clients, with the limits that they share. */
export class Service {
  readonly #context: Context;
  readonly #dispatcher: Dispatcher;
  readonly #connections: Set<Connection> = new Set();
  /** Those that may not have given the password yet, oldest first, each with its deadline. */
  readonly #newcomers: Map<Connection, NodeJS.Timeout> = new Map();
  #bufferedBytes: number = 0;
  #onEmpty: (() => void) | undefined;

  private constructor(context: Context) {
    this.#context = context;
    this.#dispatcher = new Dispatcher(context.upstream !== undefined);
  }

  static async open(settings: ServiceSettings): Promise<Service> {
    const { name, directory, fast, slow, password } = settings;
    const cache = new TierCache({ name, directory, fast, slow });
    let upstream: Upstream | undefined;
    try {
      if (settings.upstream !== undefined) upstream = new Upstream(settings.upstream);
      return new Service({
        cache,
        upstream,
        defaultDatabase: await openDatabase(cache, upstream, 'default'),
        isPassword: password === undefined ? undefined : passwordCheck(password),
        counts: { clients: 0, connections: 0, commands: 0, refusals: 0 },
      });
    } catch (error) {
      await upstream?.close();
      cache.close();
      throw error;
    }
  }

  accept(socket: Socket, id: number): void {
    const { counts } = this.#context;
    // A failed socket closes, and that is all there is to do.
    socket.on('error', () => undefined);
    if (this.#onEmpty !== undefined) return void socket.destroy();
    if (this.#connections.size >= MAX_CLIENTS) {
      counts.refusals++;
      socket.end(failure('ERR max number of clients reached'), () => socket.destroy());
      return;
    }
    socket.setKeepAlive(true, KEEP_ALIVE_MILLISECONDS);
    const session = new Session(this.#context, id, endsOf(socket));
    const connection: Connection = new Connection(
      socket,
      session,
      this.#dispatcher,
      (change) => this.#countBuffered(change),
      () => this.#forget(connection),
    );
    counts.connections++;
    counts.clients = this.#connections.add(connection).size;
    if (!session.isAuthenticated) this.#awaitPassword(connection);
  }

  /** Gives the clients a moment to take their last replies. */
  async close(): Promise<void> {
    const dropAll = (): void => this.#connections.forEach((connection) => connection.drop());
    const deadline = setTimeout(dropAll, STALL_MILLISECONDS);
    await new Promise<void>((resolve) => {
      this.#onEmpty = resolve;
      if (this.#connections.size === 0) resolve();
      for (const connection of this.#connections) connection.finish();
    });
    clearTimeout(deadline);
    await this.#context.upstream?.close();
    this.#context.cache.close();
  }

  #forget(connection: Connection): void {
    this.#stopWaiting(connection);
    this.#connections.delete(connection);
    this.#context.counts.clients = this.#connections.size;
    if (this.#connections.size === 0) this.#onEmpty?.();
  }

  // At the limit the oldest unauthenticated client is dropped, so that idle connections cannot keep
  // out a client that has the password.
  #awaitPassword(connection: Connection): void {
    if (this.#newcomers.size >= MAX_CLIENTS_BEFORE_AUTH) {
      const [oldest] = this.#newcomers.keys();
      this.#stopWaiting(oldest);
    }
    const deadline = setTimeout(() => this.#stopWaiting(connection), AUTH_MILLISECONDS);
    this.#newcomers.set(connection, deadline);
  }

  #stopWaiting(connection: Connection): void {
    clearTimeout(this.#newcomers.get(connection));
    if (this.#newcomers.delete(connection) && !connection.session.isAuthenticated)
      connection.drop();
  }

  // Over the limit, drops the client that buffers most. That calls this method again, until the
  // total fits.
  #countBuffered(change: number): void {
    this.#bufferedBytes += change;
    if (this.#bufferedBytes <= MAX_BUFFERED_BYTES) return;
    [...this.#connections]
      .reduce((most, other) => (other.bufferedBytes > most.bufferedBytes ? other : most))
      .drop();
  }
}
