// Keeps a link to every master, and says whether local copies can be trusted.
import type { Client } from './connections';
import { Link } from './link';
import type { Master, Topology } from './topology';

const BEATS_PER_STALENESS = 4;
const RETRY_DELAY = 200;

interface WatchEvents {
  onChange(name: string): void;
  /** Called when invalidations may have been missed. */
  onGap(): void;
}

export class Watch {
  /** Why the last link broke, or the last listing failed. */
  failure?: Error;
  /** While a reported change has yet to reach the copies, a time before that change. */
  appliedUpTo: number = Infinity;

  readonly #client: Client;
  readonly #topology: Topology;
  readonly #prefix: string;
  readonly #maxStaleness: number;
  readonly #events: WatchEvents;
  readonly #timer: NodeJS.Timeout;
  #links: Map<string, Link> = new Map();
  #isWhole: boolean = false;
  /** When the list of masters was last asked for, with success. */
  #listedAt: number = -Infinity;
  #retry?: NodeJS.Timeout;
  #isClosed: boolean = false;

  constructor(
    client: Client,
    topology: Topology,
    prefix: string,
    maxStaleness: number,
    events: WatchEvents,
  ) {
    this.#client = client;
    this.#topology = topology;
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
    return this.#isWhole && this.#listedAt >= oldest && this.appliedUpTo >= oldest;
  }

  /** Every change from before this time has been reported. */
  get heardUpTo(): number {
    return Math.min(...Array.from(this.#links.values(), (link) => link.heardUpTo));
  }

  /**
   * For when the user's client has connected anew, maybe to another server. If it is the same, the
   * links have missed nothing and the copies stay.
   */
  recheck(): void {
    this.#listedAt = -Infinity;
    for (const link of this.#links.values()) {
      if (!link.isElsewhere) continue;
      link.close();
      this.#isWhole = false;
    }
    void this.#list(0);
  }

  close(): void {
    this.#isClosed = true;
    clearInterval(this.#timer);
    clearTimeout(this.#retry);
    this.#relink(new Map());
  }

  #beat(): void {
    for (const link of this.#links.values()) if (!link.isBroken) link.beat();
    // The listing may be at most half a heartbeat old, so that a tier never reuses its own previous
    // one.
    void this.#list(this.#maxStaleness / BEATS_PER_STALENESS / 2);
  }

  // The masters are listed repeatedly, because the existing links hear nothing of writes to a new
  // or promoted master.
  async #list(maxAge: number): Promise<void> {
    if (this.#isClosed || this.#client.status === 'end') return this.#relink(new Map());
    try {
      const listing = await this.#topology.list(maxAge);
      if (listing === undefined || this.#isClosed) return;
      this.#relink(listing.masters);
      this.#listedAt = listing.asOf;
    } catch (error) {
      // The last listing runs out, and the next beat tries again.
      this.failure = error as Error;
    }
  }

  #relink(masters: ReadonlyMap<string, Master>): void {
    for (const [address, link] of this.#links) {
      if (masters.has(address) && !link.isBroken) continue;
      link.close();
      this.#links.delete(address);
      this.#isWhole = false;
    }
    for (const [address, master] of masters) {
      if (this.#links.has(address)) continue;
      this.#isWhole = false;
      this.#links.set(address, this.#linkTo(master));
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

  #linkTo(master: Master): Link {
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
            void this.#list(0);
          }, RETRY_DELAY).unref();
      },
    });
  }
}
