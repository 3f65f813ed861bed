// Decides which values the heap tier takes in.

// Admitting a value costs about two reads, and the value it replaces becomes old-generation
// garbage. So `#horizon` is adjusted until there is one replacement for this many hits, or this
// many refused reads.
const HITS_PER_REPLACEMENT = 64;
const REFUSALS_PER_REPLACEMENT = 512;

// Bounds on the horizon, in requests. The longest is multiplied by the number of heap entries.
const SHORTEST_HORIZON = 16;
const LONGEST_HORIZON = 64;
const FEWEST_COUNTED = 256;

export class Admission {
  /**
   * An entry is admitted if its last two intervals between reads add up to fewer requests than
   * this.
   */
  #horizon: number = LONGEST_HORIZON * FEWEST_COUNTED;
  #hits: number = 0;
  #refusals: number = 0;

  noteHit(): void {
    this.#hits++;
  }

  /** `wait` is the sum of the entry's last two intervals between reads. */
  admits(wait: number, entries: number): boolean {
    if (wait < this.#horizon) return true;
    if (++this.#refusals === REFUSALS_PER_REPLACEMENT) this.adjust(0, entries, false);
    return false;
  }

  /** Call after each value that was offered. While there is room, nothing is lost by taking more. */
  adjust(replacements: number, entries: number, hasRoom: boolean): void {
    const earned = this.#hits / HITS_PER_REPLACEMENT + this.#refusals / REFUSALS_PER_REPLACEMENT;
    const counted = Math.max(entries, FEWEST_COUNTED);
    const horizon = this.#horizon * Math.exp((2 * (earned - replacements)) / counted);
    const longest = LONGEST_HORIZON * counted;
    this.#horizon = hasRoom ? longest : Math.min(Math.max(horizon, SHORTEST_HORIZON), longest);
    this.#hits = this.#refusals = 0;
  }
}
