// When a stale key whose load failed may be loaded again.
//
// Time is measured by how overdue the stale value is. So a pause runs on the same clock as the
// value's lifetime: the engine's, a cache's own `now`, or that of Redis.
import type { Kept } from './source';

const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 5000;

// Room for some ten thousand short keys. A key that is forgotten is only tried again sooner.
const MOST_BYTES = 2 ** 21;
const BYTES_PER_PAUSE = 160;

interface Pause {
  version: string | undefined;
  start: number;
  length: number;
}

function bytesOf(id: string): number {
  return BYTES_PER_PAUSE + 2 * id.length;
}

// Whether the pause concerns this value. One that is less overdue than when the load failed was
// stored since.
function isAbout(pause: Pause, { version, overdue }: Kept): boolean {
  return (
    overdue >= 0 && (version === undefined ? overdue >= pause.start : version === pause.version)
  );
}

export class Backoff {
  // In the order of their last failures.
  readonly #pauses: Map<string, Pause> = new Map();
  #bytes: number = 0;

  get isEmpty(): boolean {
    return this.#pauses.size === 0;
  }

  has(id: string): boolean {
    return this.#pauses.has(id);
  }

  /** Whether another load must still wait. */
  isTooEarly(id: string, kept: Kept | undefined): boolean {
    const pause = this.#pauses.get(id);
    if (pause && kept && isAbout(pause, kept)) return kept.overdue < pause.start + pause.length;
    this.end(id);
    return false;
  }

  /** After a failure. */
  lengthen(id: string, kept: Kept | undefined): void {
    const last = this.#pauses.get(id);
    this.end(id);
    if (kept === undefined || kept.overdue < 0) return;
    const length =
      last && isAbout(last, kept) ? Math.min(2 * last.length, LONGEST_PAUSE) : FIRST_PAUSE;
    this.#pauses.set(id, { version: kept.version, start: kept.overdue, length });
    this.#bytes += bytesOf(id);
    if (this.#bytes <= MOST_BYTES) return;
    // Drops many at a time, because finding a Map's oldest key gets slower with each key deleted
    // before it.
    for (const oldest of this.#pauses.keys()) {
      if (this.#bytes <= 0.9 * MOST_BYTES) break;
      this.end(oldest);
    }
  }

  end(id: string): void {
    if (this.#pauses.delete(id)) this.#bytes -= bytesOf(id);
  }
}
