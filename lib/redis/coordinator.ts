// Reads and writes of Redis that keep the local copies true to it, as in DMC (Shen 2024,
// chapter 6): the local tiers are an inclusive, write-through cache.
import { DEFAULT_TTL } from '../base/checks';
import type { Encoded } from '../values';
import { NO_ROOM } from '../addon/calls/leases';
import type { Store } from '../cache/store';
import { TierCacheError } from '../base/errors';
import { sleep } from '../base/timers';
import { CallOrder } from './call-order';
import { Combiner } from './combiner';
import { type Client, within } from './connections';
import { Copies } from './copies';
import { preflight } from './preflight';
import { Remote } from './remote';
import { type Call, type Reply, WRONG_TYPE } from './scripts';
import { TagLog } from './tag-log';
import { LOG_NAME } from './tag-script';
import { shareTopology } from './topologies';
import type { Topology } from './topology';
import { Watch } from './watch';
import { type Stored, idOf, localKey, pack, refuseForeign, remoteKey, seal, unpack } from './wire';

interface CoordinatorSettings {
  /** With the tenant's name. */
  prefix: string;
  timeout: number;
  maxStaleness: number;
}

export interface Reading extends Stored {
  /** Milliseconds past its lifetime; negative while it is fresh, and Infinity if its tags removed it. */
  overdue: number;
}

export interface WriteOptions {
  ttl: number;
  grace?: number;
  tags?: readonly string[] | undefined;
  /** With `tags`, it is asked once the log's history is up to date, and can stop the write. */
  isOutdated?: () => boolean;
  /** Only if the key is missing or still holds this write. */
  replaces?: Buffer | '' | undefined;
}

interface Read {
  token: number;
  turn: number;
  result: Promise<Reading | undefined>;
}

// Thirty thousand years, which Redis can still add to its clock.
const LONGEST_TTL = 1e15;

/** The data in Redis, as one tier reads and writes it. */
export class Coordinator {
  readonly copies: Copies;
  readonly watch: Watch;
  readonly remote: Remote;
  readonly tagLog: TagLog;

  readonly #client: Client;
  readonly #topology: Topology;
  readonly #combiner: Combiner;
  readonly #order: CallOrder;
  readonly #settings: CoordinatorSettings;
  readonly #reads: Map<string, Read> = new Map();
  readonly #detach: () => void;

  constructor(store: Store, client: Client, settings: CoordinatorSettings) {
    this.#settings = settings;
    const { topology, release } = shareTopology(client);
    this.#client = client;
    this.#topology = topology;
    this.remote = new Remote(client, topology, settings.timeout);
    this.#combiner = new Combiner(this.remote, settings.timeout);
    this.#order = new CallOrder(this.#combiner);
    this.copies = new Copies(store, async (key) => (await this.#call(key, { name: 'id' })).bytes);
    this.watch = new Watch(client, topology, settings.prefix, settings.maxStaleness, {
      onChange: (name) => {
        if (name === LOG_NAME) return this.tagLog.onReport();
        const key = localKey(name);
        if (key !== undefined) this.copies.onReport(key);
      },
      onGap: () => {
        this.copies.dropAll();
        this.tagLog.onGap();
      },
    });
    this.tagLog = new TagLog(settings.prefix + LOG_NAME, this.remote, this.copies, this.watch);
    const onReady = (): void => {
      this.watch.recheck();
      this.remote.resume();
    };
    const onClose = (): void => this.remote.failWrites();
    // Each tenant's tier adds listeners, so the limit is raised to avoid Node's warning of a leak.
    const limit = client.getMaxListeners();
    client
      .setMaxListeners(limit && limit + 1)
      .on('ready', onReady)
      .on('close', onClose);
    this.#detach = () => {
      client.off('ready', onReady).off('close', onClose);
      release();
    };
  }

  /** Resolves once invalidations arrive and scripts are known to run. */
  async open(): Promise<void> {
    const { prefix, timeout } = this.#settings;
    // Connecting takes several round trips.
    const patience = Math.max(2 * timeout, 1000);
    let unanswered: Error | undefined;
    for (const end = performance.now() + patience; performance.now() < end; await sleep(2)) {
      if (!this.watch.isTrusted) continue;
      try {
        const asked = preflight(this.#client, this.#topology, prefix);
        this.remote.adopt(await within(patience, asked));
        return;
      } catch (error) {
        if (error instanceof TierCacheError) throw error;
        unanswered = error as Error;
      }
    }
    const cause = unanswered ?? this.watch.failure;
    const reason = cause?.message ?? `the client is "${this.#client.status}"`;
    throw new TierCacheError(
      'ERR_TIERCACHE_REDIS',
      `Cannot receive invalidations from Redis: ${reason}. It must be up, of version 6 or later, and allow CLIENT TRACKING.`,
      { cause },
    );
  }

  /** Joins a read under way, unless the key may have changed since that was sent. */
  read(key: string): Promise<Reading | undefined> {
    const running = this.#reads.get(key);
    if (
      running &&
      (running.turn === this.remote.turn ||
        (this.watch.isTrusted && this.copies.stands(key, running.token)))
    )
      return running.result;
    const token = this.#lease(key);
    const read: Read = {
      token,
      turn: this.remote.turn,
      result: this.#readNow(
        key,
        token,
        () => this.#reads.get(key) === read && this.#reads.delete(key),
      ),
    };
    this.#reads.set(key, read);
    return read.result;
  }

  /** Resolves to whether Redis stored it. */
  async write(key: string, value: Encoded, options: WriteOptions): Promise<boolean> {
    const { ttl, grace = 0, tags, isOutdated, replaces } = options;
    const own = ttl === DEFAULT_TTL ? this.copies.defaultTtl : ttl;
    const lifetime = own === 0 || own > LONGEST_TTL ? Infinity : Math.ceil(own);
    // A tag can make an endless value stale.
    const kept = lifetime === Infinity && !tags ? 0 : Math.ceil(Math.min(grace, LONGEST_TTL));
    const bytes = pack(value, kept, tags);
    this.#forget(key);
    const token = this.#lease(key);
    const onAcknowledged = token > NO_ROOM ? this.copies.expectReport(key, idOf(bytes)) : undefined;
    const sentAt = performance.now();
    const write = { bytes, ttl: lifetime === Infinity ? 0 : lifetime + kept };
    let isStored = false;
    try {
      const call: Call =
        replaces === undefined
          ? { name: 'set', ...write }
          : { name: 'offer', id: replaces, ...write };
      // The lease comes before the stamp, so a change of a tag after the stamp keeps the copy out.
      const ready = tags === undefined ? call : this.#stamped(call, bytes, isOutdated);
      isStored = (await this.#call(key, ready)).number === 1;
      return isStored;
    } finally {
      // Without our lease, another process may have installed the old value meanwhile. The copy
      // is made from the packed bytes, as the caller may have changed its Buffer.
      if (isStored && this.copies.stands(key, token))
        this.copies.install(key, token, unpack(bytes, key), lifetime, sentAt);
      else this.#forget(key);
      onAcknowledged?.();
    }
  }

  /** With `id`, only if the key still holds that write. */
  async delete(key: string, id?: Buffer): Promise<boolean> {
    this.#forget(key);
    // The invalidation for this delete would otherwise revoke the lease of a load that follows at
    // once.
    const onAcknowledged = this.watch.isWhole ? this.copies.expectReport(key, null) : undefined;
    try {
      const { number } = await this.#call(key, id ? { name: 'retract', id } : { name: 'delete' });
      this.#reads.delete(key);
      // A conditional delete that did not match causes no invalidation. It must not be expected any
      // more, or another host's delete would be taken for ours.
      if (id && number === 0) this.copies.drop(key);
      else this.copies.evict(key);
      onAcknowledged?.();
      return number === 1;
    } catch (error) {
      this.#forget(key);
      throw error;
    }
  }

  /** Resolves once the calls that waited for the log of tags are sent too. */
  async close(): Promise<void> {
    this.#combiner.flush();
    this.remote.close();
    this.#detach();
    this.watch.close();
    this.copies.close();
    await Promise.all([this.#order.drain(), this.tagLog.drain()]);
    this.#combiner.flush();
    this.remote.close();
  }

  async #stamped(call: Call, bytes: Buffer, isOutdated?: () => boolean): Promise<Call | undefined> {
    seal(bytes, await this.tagLog.stamp());
    return isOutdated?.() ? undefined : call;
  }

  #forget(key: string): void {
    this.#reads.delete(key);
    this.copies.drop(key);
  }

  #lease(key: string): number {
    return this.watch.isWhole ? this.copies.lease(key, this.#settings.timeout) : NO_ROOM;
  }

  #call(key: string, call: Call | Promise<Call | undefined>): Promise<Reply> {
    return this.#order.call(this.#settings.prefix + remoteKey(key), call);
  }

  async #readNow(key: string, token: number, onAnswer: () => void): Promise<Reading | undefined> {
    const sentAt = performance.now();
    let reading: Reading | undefined;
    try {
      const { bytes, number } = await this.#call(key, { name: 'get' });
      if (number === WRONG_TYPE) refuseForeign(key);
      if (bytes === null) return undefined;
      const stored = unpack(bytes, key);
      let overdue = number < 0 ? -Infinity : stored.grace - number;
      if (stored.tagging !== undefined) {
        // Whoever joined from here on could have deleted a tag after the log was asked.
        onAnswer();
        const byTags = await this.tagLog.overdueOf(stored.tagging.tags, stored.tagging.stamp);
        overdue = byTags >= stored.grace ? Infinity : Math.max(overdue, byTags);
      }
      return (reading = Object.assign(stored, { overdue }));
    } finally {
      onAnswer();
      if (reading !== undefined && this.watch.isWhole)
        this.copies.install(key, token, reading, -reading.overdue, sentAt);
      else this.copies.release(key, token);
    }
  }
}
