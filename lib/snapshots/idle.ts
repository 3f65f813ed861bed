// pRedis's dump and load (Pan 2019, 4): an idle tenant goes to disk, and comes back with its requests.
import { type FileHandle, rm } from 'node:fs/promises';
import { explainFileError, isGone } from '../base/errors';
import { native } from '../addon';
import type { TimedCache } from '../addon/clock';
import type { IdleSettings } from '../options/tenant';
import { nextTurn, whileOpen } from '../base/timers';
import { createTemporary } from './temporary';
import { inspect, restore } from './read';
import { tenantsOf } from './tenants';
import { writeSnapshot } from './write';

const CHECK_INTERVAL = 50;
const MOST_PATIENCE = 64;

class IdleTenant {
  settings: IdleSettings;
  /** The number of jobs that need the tenant in memory. While above 0 it is not dumped. */
  pins: number = 0;

  readonly #cache: TimedCache;
  readonly #id: number;
  #activity: number = -1;
  #quietSince: number = 0;
  /** Multiplies `after`. It doubles each time that a dump was not worth making. */
  #patience: number = 1;
  #dump?: { file: FileHandle; ticket: number; since: number };
  #job?: Promise<void>;

  constructor(cache: TimedCache, id: number, settings: IdleSettings) {
    this.#cache = cache;
    this.#id = id;
    this.settings = settings;
  }

  check(): void {
    const isActive = this.#wasAsked();
    if (this.#dump !== undefined) native.renewDump(this.#cache.id, this.#id);
    if (this.#job !== undefined) return;
    if (isActive) {
      this.#activity = native.activity(this.#cache.id, this.#id);
      this.#quietSince = performance.now();
      if (this.#dump !== undefined) this.#start(this.#readBack());
    } else if (this.#dump === undefined && this.#isIdle()) {
      this.#start(this.#writeOut());
    }
  }

  async wake(): Promise<void> {
    while (this.#job !== undefined || this.#dump !== undefined)
      await (this.#job ?? this.#start(this.#readBack()));
  }

  async discard(): Promise<void> {
    await this.#job;
    await this.#dump?.file.close();
    this.#dump = undefined;
  }

  #wasAsked(): boolean {
    return native.activity(this.#cache.id, this.#id) !== this.#activity;
  }

  #isIdle(): boolean {
    const quiet = performance.now() - this.#quietSince;
    return (
      this.pins === 0 &&
      quiet >= this.settings.after * this.#patience &&
      native.size(this.#cache.id, this.#id) > 0
    );
  }

  #start(job: Promise<void>): Promise<void> {
    return (this.#job = job
      .catch((error) => {
        this.#patience = MOST_PATIENCE;
        if (!isGone(error))
          process.emitWarning(
            explainFileError(error, 'keep an idle tenant in', this.settings.directory) as Error,
          );
      })
      .finally(() => {
        this.#job = undefined;
        this.#quietSince = performance.now();
      }));
  }

  async #writeOut(): Promise<void> {
    const [cache, id] = [this.#cache.id, this.#id];
    const ticket = native.beginDump(cache, id);
    if (ticket === 0) return;
    let file: FileHandle | undefined;
    try {
      const created = await createTemporary(this.settings.directory);
      file = created[1];
      // Without a name, it leaves nothing behind however the process ends. Windows may show the
      // name until the file is closed, which the end of a process does too.
      await rm(created[0]);
      await writeSnapshot(
        this.#cache,
        tenantsOf(cache).filter((tenant) => tenant.id === id),
        file,
      );
      if (!this.#wasAsked()) this.#dump = { file, ticket, since: performance.now() };
    } finally {
      if (this.#dump === undefined) await this.#end(file, ticket);
    }
    for (
      let cursor = 0;
      !this.#wasAsked() && (cursor = native.evictDumped(cache, id, ticket, cursor)) !== 0;
    )
      await nextTurn();
  }

  async #readBack(): Promise<void> {
    if (this.#dump === undefined) return;
    const { file, ticket, since } = this.#dump;
    const wasBrief = performance.now() - since < this.settings.after * this.#patience;
    this.#patience = wasBrief ? Math.min(2 * this.#patience, MOST_PATIENCE) : 1;
    try {
      const contents = await inspect(this.#cache, file);
      await restore(this.#cache, file, contents, [this.#id], {
        overwrites: false,
        dumpTicket: ticket,
      });
    } finally {
      this.#dump = undefined;
      await this.#end(file, ticket);
    }
  }

  async #end(file: FileHandle | undefined, ticket: number): Promise<void> {
    await file?.close();
    native.endDump(this.#cache.id, this.#id, ticket);
  }
}

/** The tenants of one cache that this thread dumps when they are idle. */
export class IdleTenants {
  readonly #cache: TimedCache;
  readonly #watched: Map<number, IdleTenant> = new Map();

  constructor(cache: TimedCache) {
    this.#cache = cache;
  }

  watch(id: number, settings: IdleSettings): void {
    const known = this.#watched.get(id);
    if (known !== undefined) {
      known.settings = settings;
      return;
    }
    const tenant = new IdleTenant(this.#cache, id, settings);
    this.#watched.set(id, tenant);
    whileOpen(
      CHECK_INTERVAL,
      () => tenant.check(),
      () => {
        this.#watched.delete(id);
        tenant.discard().catch(() => undefined);
      },
    );
  }

  /** Runs a job that has to see all their entries. */
  async whileAwake(job: () => Promise<void>): Promise<void> {
    const tenants = [...this.#watched.values()];
    for (const tenant of tenants) tenant.pins++;
    try {
      for (const tenant of tenants) await tenant.wake();
      await job();
    } finally {
      for (const tenant of tenants) tenant.pins--;
    }
  }
}
