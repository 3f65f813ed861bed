// The Redis tier's side of what frameworks need. Its clock is that of the server with the log of tags.
import { checkNumber, checkTtl } from '../base/checks';
import { checkPageTags, checkTagsToDelete } from '../base/tags';
import { StoreRevalidation } from '../cache/revalidation';
import { type Store, valuesOf } from '../cache/store';
import type { Rendered, Revalidation, TagTimes } from '../fetch/revalidation';
import type { Coordinator } from './coordinator';
import { DELETED, EXPIRED } from './tag-script';
import { encodeForRedis } from './values';

// To the coordinator, a `ttl` of 0 means for ever.
const SHORTEST_TTL = 1;

type Found = { value: unknown; isStale: boolean } | undefined;

export class TierRevalidation implements Revalidation {
  readonly #coordinator: Coordinator;
  readonly #store: Store;
  readonly #local: StoreRevalidation;
  readonly #check: (key: unknown) => string;
  /** The last time that `now` took from this host's clock, for want of an answer from Redis. */
  #lastGuess?: { time: number; madeAt: number };

  /** `check` throws for a bad key, and once the tier is closed. */
  constructor(coordinator: Coordinator, store: Store, check: (key: unknown) => string) {
    this.#coordinator = coordinator;
    this.#store = store;
    this.#local = new StoreRevalidation(store);
    this.#check = check;
    void this.#openLog();
  }

  now(): number {
    const { now } = this.#coordinator.tagLog.history;
    if (now !== undefined) return now / 1000;
    this.#lastGuess = { time: Date.now(), madeAt: performance.now() };
    return this.#lastGuess.time;
  }

  /** It answers at once, unless a tag has just changed or the links are not trusted. */
  tagTimes(tags: readonly string[]): TagTimes | Promise<TagTimes> {
    const checked = checkTagsToDelete(tags);
    const { tagLog } = this.#coordinator;
    if (tagLog.isCurrent) return this.#timesOf(checked);
    this.#check('');
    return tagLog.stamp().then(() => this.#timesOf(checked));
  }

  read(key: string): Found | Promise<Found> {
    const value = this.#coordinator.watch.isTrusted ? this.#store.get(key) : undefined;
    return value === undefined ? this.#readRemote(key) : { value, isStale: false };
  }

  async writeUnlessChanged(key: string, value: unknown, rendered: Rendered): Promise<boolean> {
    const ttl = Math.max(checkTtl(rendered.ttl), SHORTEST_TTL);
    const grace = checkNumber(rendered.staleFor, 'staleFor', 0, Infinity);
    const since = checkNumber(rendered.since, 'since', 0, Infinity);
    const tags = checkPageTags(rendered.tags);
    const encoded = encodeForRedis(this.#store, value);
    return await this.#coordinator.write(this.#check(key), encoded, {
      ttl,
      grace,
      tags: tags.length === 0 ? undefined : tags,
      isOutdated: () => Math.max(...Object.values(this.#timesOf(tags))) >= this.#corrected(since),
    });
  }

  lease(key: string, milliseconds: number): (() => void) | undefined {
    this.#check(key);
    return this.#local.lease(key, milliseconds);
  }

  /** Takes back a time that may be a guess, by as much as this host's clock was ahead. */
  #corrected(time: number): number {
    const guess = this.#lastGuess;
    if (guess === undefined || time > guess.time) return time;
    const truth = this.now() - (performance.now() - guess.madeAt);
    return time - Math.max(guess.time - truth, 0);
  }

  #timesOf(tags: readonly string[]): TagTimes {
    const { history } = this.#coordinator.tagLog;
    const forgottenAt = tags.length > 0 && history.floor > history.born ? history.floor : 0;
    return {
      deletedAt: Math.max(history.latest(DELETED, tags), forgottenAt) / 1000,
      expiredAt: history.latest(EXPIRED, tags) / 1000,
      knownSince: history.born / 1000,
    };
  }

  // Work that began before the log did cannot be stored, so a miss waits until there is a log.
  async #readRemote(key: string): Promise<Found> {
    const [reading] = await Promise.all([
      this.#coordinator.read(this.#check(key)),
      this.#openLog(),
    ]);
    if (reading === undefined || reading.overdue === Infinity) return undefined;
    return { value: valuesOf(this.#store).decode(reading), isStale: reading.overdue >= 0 };
  }

  // The calls that need the log report a failure.
  async #openLog(): Promise<void> {
    const { tagLog } = this.#coordinator;
    if (tagLog.history.incarnation === '') await tagLog.stamp().catch(() => undefined);
  }
}
