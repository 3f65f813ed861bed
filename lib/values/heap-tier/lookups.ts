// Decides whether a store's reads look in the heap tier at all. A look that finds nothing is lost
// time, so this keeps a balance of what looks have saved and cost. When that runs out, the reads go
// straight to the addon for a while, and for twice as long each time that it runs out again.

// These are rough ratios of measured times. A hit on a short string saves half of what a look in
// vain costs, and one on an object or a long string eight times that cost.
const SHORT_HIT = 1;
const LOOK_IN_VAIN = 2;
const LONG_HIT = 16;
// Keeping a value that is overwritten wastes about what two hits on an object save.
const OVERWRITE = 2 * LONG_HIT;

// What a trial may lose: enough to take in a few thousand values. Twice as much shows that looks pay.
const ALLOWANCE = 4096;

// In reads. After the longest pause, a failed trial adds about a hundredth to their time.
const SHORTEST_PAUSE = ALLOWANCE;
const LONGEST_PAUSE = 64 * ALLOWANCE;

export class Lookups {
  #balance: number = 2 * ALLOWANCE;
  #nextPause: number = SHORTEST_PAUSE;
  #toSkip: number = 0;

  /** Whether this read should go straight to the addon. */
  skips(): boolean {
    if (this.#toSkip === 0) return false;
    this.#toSkip--;
    return true;
  }

  noteHit(isLong: boolean): void {
    if (this.#balance >= 2 * ALLOWANCE) return;
    this.#balance += isLong ? LONG_HIT : SHORT_HIT;
    if (this.#balance >= 2 * ALLOWANCE) this.#nextPause = SHORTEST_PAUSE;
  }

  noteMiss(): void {
    this.#lose(LOOK_IN_VAIN);
  }

  noteOverwrite(): void {
    this.#lose(OVERWRITE);
  }

  #lose(amount: number): void {
    if ((this.#balance -= amount) >= 0) return;
    this.#balance = ALLOWANCE;
    this.#toSkip = this.#nextPause;
    this.#nextPause = Math.min(2 * this.#nextPause, LONGEST_PAUSE);
  }
}
