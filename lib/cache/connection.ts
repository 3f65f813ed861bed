import { Fetcher } from '../fetch/fetcher';
import { ModellerHandle } from '../budgets/modeller-handle';
import { native } from '../addon';
import { OwnClock } from '../addon/clock';
import { whileOpen } from '../base/timers';
import { open } from './open';
import type { ParsedOptions, Settings } from '../options/cache';
import { settingsOf } from '../options/stored';
import { IdleTenants } from '../snapshots/idle';
import { CompactCodec } from '../values/compact';
import { HeapTier } from '../values/heap-tier';
import { StoreValues, type ValueSettings } from '../values/store-values';

const UPKEEP_MILLISECONDS = 250;

/**
 * What each holder does for the others. The timer must not refer to the connection, or it would
 * never close.
 */
function startUpkeep(cache: number, logsHits: boolean): void {
  whileOpen(UPKEEP_MILLISECONDS, () => {
    // Or other holders would evict the entries of a thread that has fallen quiet as idle.
    if (logsHits) native.deliverHits(cache);
    // Completes the change of an opener that died while it reconfigured the cache.
    native.finishReconfiguration(cache);
  });
}

/** An open cache. It closes once nothing refers to this, so every store refers to it. */
export class Connection {
  readonly id: number;

  /** As they were on opening. Read only those that cannot be reconfigured. */
  readonly settings: Settings;
  /** Every call that depends on the time ticks it first. */
  readonly clock: OwnClock | undefined;
  /** Whether this holder or the cache's creator gave `ordered`, which a snapshot then leaves alone. */
  readonly wasGivenOrdered: boolean;
  readonly modeller: ModellerHandle;
  readonly idleTenants: IdleTenants;
  readonly fetcher: Fetcher;
  readonly #compact: CompactCodec;
  readonly #heap: HeapTier;
  readonly #valueSettings: ValueSettings;

  constructor(options: ParsedOptions) {
    native.reclaimAbandoned();
    this.id = open(options);
    native.tieToOwner(this.id, this);

    this.clock = options.now && new OwnClock(this.id, options.now);
    this.#compact = new CompactCodec(this.id);
    this.#valueSettings = options.values;
    this.settings = settingsOf(this.id);
    // Without the thread, results must repeat exactly, so the engine sees each hit as it happens.
    const checksHere = this.settings.background && this.clock === undefined;
    this.#heap = new HeapTier(this.id, options.heap, options.name !== undefined, checksHere);
    this.wasGivenOrdered = (options.settings.ordered ?? this.settings.ordered) !== undefined;
    this.modeller = new ModellerHandle(this.id, this.settings.background);
    this.fetcher = new Fetcher(this);
    this.idleTenants = new IdleTenants({ id: this.id, clock: this.clock });
    if (options.name === undefined) return;
    this.modeller.standBy();
    startUpkeep(this.id, checksHere);
  }

  /** For a store, which starts with the cache's `copy` and `codec`. */
  newValues(): StoreValues {
    return new StoreValues(this.#compact, this.#heap, this.#valueSettings);
  }

  /**
   * Keeps the cache from being collected until `work` ends, which may refer to it only by its id.
   */
  stayOpenFor<T>(work: Promise<T>): Promise<T> {
    return work.finally(() => this);
  }

  close(): void {
    // Abort listeners run here, and may still use the cache.
    this.fetcher.abortAll();
    this.#heap.dispose();
    native.close(this.id);
  }
}
