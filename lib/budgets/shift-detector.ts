const WINDOW_READS = 256;

// These count windows of reads. The mean miss ratio adapts quickly, to follow a cache that is
// filling. Its variance adapts slowly, to remember earlier bursts.
const LEVEL_MEMORY = 4;
const SPREAD_MEMORY = 64;
const WINDOWS_TO_LEARN = 8;

// A shift is a change in the miss ratio of at least this much, and of this many usual changes.
const LEAST_SHIFT = 0.1;
const SPREADS_TO_SHIFT = 4;

// A tenant is steady while its miss ratio varies by at most this many times what chance explains.
const MOST_DISPERSION = 2.5;

/**
 * Notices when a tenant's miss ratio jumps by far more than it usually does. A steady tenant that
 * changes is thus noticed at once, while one that always comes in bursts keeps its long memory.
 */
export class ShiftDetector {
  #reads: number = 0;
  #misses: number = 0;
  #windows: number = 0;
  #level: number = 0;
  #variance: number = 0;
  #chanceVariance: number = 0;
  #hasJustShifted: boolean = false;

  /** Counts a read, and returns whether it completes the evidence of a shift. */
  observe(isMiss: boolean): boolean {
    if (isMiss) this.#misses++;
    if (++this.#reads < WINDOW_READS) return false;
    const ratio = this.#misses / this.#reads;
    this.#reads = this.#misses = 0;

    // The window that showed a shift was partly before it, so the next one sets the level.
    if (this.#windows++ === 0 || this.#hasJustShifted) {
      this.#level = ratio;
      this.#hasJustShifted = false;
      return false;
    }
    const change = ratio - this.#level;
    const limit = Math.max(LEAST_SHIFT, SPREADS_TO_SHIFT * Math.sqrt(this.#variance));
    const isSteady =
      this.#windows > WINDOWS_TO_LEARN && this.#variance <= MOST_DISPERSION * this.#chanceVariance;
    this.#hasJustShifted = isSteady && Math.abs(change) > limit;

    const memory = Math.min(this.#windows, SPREAD_MEMORY);
    const chance = (this.#level * (1 - this.#level) + 1 / WINDOW_READS) / WINDOW_READS;
    this.#chanceVariance += (chance - this.#chanceVariance) / memory;
    this.#level += change / LEVEL_MEMORY;
    this.#variance += (Math.min(change ** 2, limit ** 2) - this.#variance) / memory;
    return this.#hasJustShifted;
  }
}
