// Keeps a link to every master, and says whether local copies can be trusted.
import type { Cluster, Redis } from 'ioredis';
import { Link } from './link';
import type { Client } from './remote';

const BEATS_PER_STALENESS = 4;
const RETRY_DELAY = 200;

export interface WatchEvents {
  onChange(name: string): void;
  /** Changes may have gone unheard. */
  onGap(): void;
}

export class Watch {
  /** Why the last link broke. */
  failure?: Error;

  readonly #client: Client;
  readonly #prefix: string;
  readonly #maxStaleness: number;
  readonly #events: WatchEvents;
  readonly #timer: NodeJS.Timeout;
  #links: Map<string, Link> = new Map();
  #isWhole: boolean = false;
  /** When the list of masters was last asked for, with success. */
  #listedAt: number = -Infinity;
  #retry?: NodeJS.Timeout;
  #isListing: boolean = false;
  #isClosed: boolean = false;

  constructor(client: Client, prefix: string, maxStaleness: number, events: WatchEvents) {
    this.#client = client;
    this.#prefix = (client.options.keyPrefix ?? '') + prefix;
    this.#maxStaleness = maxStaleness;
    this.#events = events;
    this.#timer = setInterval(() => this.#beat(), maxStaleness / BEATS_PER_STALENESS).unref();
    this.#beat();
  }

  /** Whether every master has a link that has missed nothing since the last gap. */
  get isWhole(): boolean {
    return this.#isWhole;
  }

  get isTrusted(): boolean {
    const oldest = performance.now() - this.#maxStaleness;
    for (const link of this.#links.values()) if (link.heardUpTo < oldest) return false;
    return this.#isWhole && this.#listedAt >= oldest;
  }

  /** For when the user's client has connected anew, maybe to another server. */
  restart(): void {
    this.#relink(new Map());
    this.#beat();
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
    this.#relink(new Map());
  }

  #beat(): void {
    for (const link of this.#links.values()) if (!link.isBroken) link.beat();
    this.#list();
  }

  #list(): void {
    if (this.#isClosed || this.#client.status === 'end') return this.#relink(new Map());
    if (this.#client.status !== 'ready' || this.#isListing) return;
    if (!this.#client.isCluster) {
      this.#listedAt = Infinity;
      return this.#relink(new Map([['', this.#client as Redis]]));
    }

    // A master that is new or promoted takes writes without telling the old ones' links.
    const [cluster, askedAt] = [this.#client as Cluster, performance.now()];
    this.#isListing = true;
    cluster.refreshSlotsCache((error) => {
      this.#isListing = false;
      if (error || this.#isClosed) return;
      this.#relink(
        new Map(
          cluster
            .nodes('master')
            .map((node) => [`${node.options.host}:${node.options.port}`, node]),
        ),
      );
      this.#listedAt = askedAt;
    });
  }

  #relink(masters: ReadonlyMap<string, Redis>): void {
    for (const [address, link] of this.#links) {
      if (masters.has(address) && !link.isBroken) continue;
      link.close();
      this.#links.delete(address);
      this.#isWhole = false;
    }
    for (const [address, master] of masters) {
      if (this.#links.has(address)) continue;
      this.#links.set(address, this.#linkTo(master));
      this.#isWhole = false;
    }
    this.#checkWhole();
  }

  #checkWhole(): void {
    if (
      this.#isWhole ||
      this.#links.size === 0 ||
      [...this.#links.values()].some((link) => !link.isOpen)
    )
      return;
    this.#events.onGap();
    this.#isWhole = true;
  }

  #linkTo(master: Redis): Link {
    const start = Buffer.byteLength(this.#prefix);
    return new Link(master, this.#prefix, {
      onChange: (names) => {
        if (names === null) this.#events.onGap();
        else for (const name of names) this.#events.onChange(name.toString('utf8', start));
      },
      onOpen: () => this.#checkWhole(),
      onBreak: (cause) => {
        this.failure = cause;
        this.#isWhole = false;
        if (this.#retry === undefined)
          this.#retry = setTimeout(() => {
            this.#retry = undefined;
            this.#list();
          }, RETRY_DELAY).unref();
      },
    });
  }
}
