import { Modelling } from './modelling/modelling';
import { type NativeConfig, native } from './native';

const abandoned = new FinalizationRegistry<number>((id) => native.close(id));

/** An open cache. It closes once nothing refers to this, so every store holds it. */
export class Connection {
  readonly id: number;
  readonly modelling: Modelling;

  constructor(config: NativeConfig) {
    this.id = native.open(config);
    abandoned.register(this, this.id);
    this.modelling = new Modelling(this.id);
  }

  close(): void {
    native.close(this.id);
  }
}
