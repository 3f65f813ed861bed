import { Loads } from '../fetch/fetcher';
import { Modelling } from '../budgets/modeller-handle';
import { native } from '../addon';
import { open, settingsOf } from './open';
import type { ParsedOptions, Settings } from '../options/cache';
import { IdleTenants } from '../snapshots/idle';

const abandoned = new FinalizationRegistry<number>((id) => native.close(id));

/** An open cache. It closes once nothing refers to this, so every store holds it. */
export class Connection {
  readonly id: number;

  readonly settings: Settings;
  readonly modelling: Modelling;
  readonly idleTenants: IdleTenants;
  readonly loads: Loads;

  constructor(options: ParsedOptions) {
    this.id = open(options);
    abandoned.register(this, this.id);

    this.settings = settingsOf(this.id);
    this.modelling = new Modelling(this.id, this.settings);
    this.loads = new Loads(this);
    this.idleTenants = new IdleTenants(this.id);
    if (options.name !== undefined) this.modelling.standBy();
  }

  close(): void {
    this.loads.abortAll();
    native.close(this.id);
  }
}
