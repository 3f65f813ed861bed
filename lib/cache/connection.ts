import { Fetcher } from '../fetch/fetcher';
import { ModellerHandle } from '../budgets/modeller-handle';
import { native } from '../addon';
import { open } from './open';
import type { ParsedOptions, Settings } from '../options/cache';
import { settingsOf } from '../options/stored';
import { IdleTenants } from '../snapshots/idle';

/** An open cache. It closes once nothing refers to this, so every store holds it. */
export class Connection {
  readonly id: number;

  readonly settings: Settings;
  readonly modeller: ModellerHandle;
  readonly idleTenants: IdleTenants;
  readonly fetcher: Fetcher;

  constructor(options: ParsedOptions) {
    native.reclaimAbandoned();
    this.id = open(options);
    native.tieToOwner(this.id, this);

    this.settings = settingsOf(this.id);
    this.modeller = new ModellerHandle(this.id, this.settings);
    this.fetcher = new Fetcher(this);
    this.idleTenants = new IdleTenants(this.id);
    if (options.name !== undefined) this.modeller.standBy();
  }

  close(): void {
    this.fetcher.abortAll();
    native.close(this.id);
  }
}
