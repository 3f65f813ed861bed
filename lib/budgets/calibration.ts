import type { Curve } from '../model/curve';

const STRONGEST_BEND = 3;

// This many imaginary reads count as predicted exactly, so that a few real ones cannot bend a
// curve.
const PRIOR_READS = 1000;

/**
 * Bends a modelled curve towards what the tenant really gets. No model is exact for every policy,
 * and a sample of keys errs by a few percent, but the hit ratio at the present size is known.
 */
export class Calibration {
  #readsToSkip: number = 0;
  #freshReads: number = 0;
  #freshHits: number = 0;
  #reads: number = 0;
  #hits: number = 0;
  #predictedHits: number = 0;

  /** Leaves the next `reads` uncounted. */
  skip(reads: number): void {
    this.#readsToSkip = reads;
  }

  count(reads: number, misses: number): void {
    if (this.#readsToSkip > 0) {
      this.#readsToSkip -= reads;
      return;
    }
    this.#freshReads += reads;
    this.#freshHits += reads - misses;
  }

  age(factor: number): void {
    this.#freshReads *= factor;
    this.#freshHits *= factor;
    this.#reads *= factor;
    this.#hits *= factor;
    this.#predictedHits *= factor;
  }

  /**
   * Raises hit ratios to the power that fits, which leaves 0 and 1 where they are. `predicted` is the
   * model's miss ratio for the reads that were counted since the last call.
   */
  apply(curve: Curve, predicted: number): Curve {
    this.#reads += this.#freshReads;
    this.#hits += this.#freshHits;
    this.#predictedHits += this.#freshReads * (1 - predicted);
    this.#freshReads = this.#freshHits = 0;

    const logRatio = (hits: number): number =>
      Math.log((hits + PRIOR_READS / 2) / (this.#reads + PRIOR_READS));
    const fitted = logRatio(this.#hits) / logRatio(this.#predictedHits);
    const power = Math.min(STRONGEST_BEND, Math.max(1 / STRONGEST_BEND, fitted));
    return curve.map(({ bytes, missRatio }) => ({
      bytes,
      missRatio: 1 - (1 - missRatio) ** power,
    }));
  }
}
