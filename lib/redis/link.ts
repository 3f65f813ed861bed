// A connection of our own to one master, on which it reports every change under a prefix. This is
// client tracking in broadcast mode, redirected to the connection itself, which works in RESP2.
import type { Redis } from 'ioredis';
import { connectionLike, hangUp, isRefusal, serverIdOf } from './connections';
import type { Master } from './topology';

const CHANNEL = '__redis__:invalidate';

// Counted in heartbeats and not in time, so that a busy event loop is not mistaken for an
// unresponsive server.
const MOST_SILENT_BEATS = 8;

// A server that says this may lack changes that its master has, so it vouches for no copy.
const OUT_OF_DATE = /^(LOADING|MASTERDOWN)/;

interface LinkEvents {
  /** Null: every key. */
  onChange(names: Buffer[] | null): void;
  onOpen(): void;
  onBreak(cause: Error | undefined): void;
}

/**
 * A link is one connection that receives invalidations. It never reconnects, since it could not
 * know what it missed. Its owner starts over instead.
 */
export class Link {
  /** Every change from before this time has been reported. */
  heardUpTo: number = -Infinity;
  isBroken: boolean = false;
  /** Whether it has reached another server than the client's. */
  isElsewhere: boolean = false;

  readonly #connection: Redis;
  readonly #events: LinkEvents;
  #silentBeats: number = 0;
  #isAsking: boolean = true;
  #cause?: Error;

  constructor(master: Master, prefix: string, events: LinkEvents) {
    this.#events = events;
    this.#connection = connectionLike(master.model, {
      ...master.options,
      connectionName: 'tiercache-invalidations',
    });
    this.#connection.on('error', (error) => (this.#cause = error));
    this.#connection.on('close', () => this.#break());
    this.#connection.on('messageBuffer', (_, names: unknown) =>
      events.onChange(Array.isArray(names) ? names : null),
    );
    this.#open(master, prefix).catch((error) => this.#break(error));
  }

  get isOpen(): boolean {
    return this.heardUpTo > -Infinity;
  }

  // Sends a heartbeat. The reply to a PING arrives after the invalidations of all earlier changes,
  // so it advances `heardUpTo`. That holds for an error too, such as MISCONF after a failed save.
  beat(): void {
    if (this.#isAsking) {
      if (++this.#silentBeats > MOST_SILENT_BEATS) this.#break(new Error('it is silent'));
      return;
    }
    const askedAt = performance.now();
    this.#isAsking = true;
    this.#connection.ping().then(
      () => this.#heard(askedAt),
      (error) => {
        if (!isRefusal(error)) this.#break(error);
        else this.#heard(OUT_OF_DATE.test(error.message) ? this.heardUpTo : askedAt);
      },
    );
  }

  close(): void {
    this.isBroken = true;
    this.heardUpTo = -Infinity;
    hangUp(this.#connection);
  }

  async #open({ serverId, mustMatch }: Master, prefix: string): Promise<void> {
    const connection = this.#connection;
    await connection.connect();
    this.isElsewhere = serverId !== undefined && serverId !== (await serverIdOf(connection));
    if (this.isElsewhere && mustMatch) throw new Error('the sentinels disagree on the master');
    const id = await connection.client('ID');
    await connection.call('CLIENT', 'TRACKING', 'ON', 'REDIRECT', id, 'BCAST', 'PREFIX', prefix);
    const askedAt = performance.now();
    await connection.subscribe(CHANNEL);
    this.#heard(askedAt);
    if (!this.isBroken) this.#events.onOpen();
  }

  #heard(askedAt: number): void {
    if (!this.isBroken) this.heardUpTo = askedAt;
    this.#isAsking = false;
    this.#silentBeats = 0;
  }

  #break(cause?: Error): void {
    if (this.isBroken) return;
    this.close();
    this.#events.onBreak(this.#cause ?? cause);
  }
}
