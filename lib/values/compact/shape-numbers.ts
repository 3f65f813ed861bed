// Finds the number under which the cache keeps a list of field names, for writing.
import { native } from '../../addon';
import { Limit, startsWithDigit } from './format';

interface Shape {
  readonly names: readonly string[];
  readonly number: number;
  /** The shape that was written after this one last time, and most likely will be again. */
  next: Shape | undefined;
}

const MOST_FIELDS = 127;
const CANDIDATES = 4096;

function areSame(some: readonly string[], others: readonly string[]): boolean {
  if (some.length !== others.length) return false;
  for (let at = 0; at < some.length; at++) if (some[at] !== others[at]) return false;
  return true;
}

// FNV-1a, cut to 30 bits so that V8 holds it as a small integer.
function hashOf(names: readonly string[]): number {
  let hash = 0x11c9dc5;
  for (const name of names) {
    const length = Math.min(name.length, Limit.ShapeBytes);
    for (let at = 0; at < length; at++) hash = Math.imul(hash ^ name.charCodeAt(at), 0x1000193);
    hash = Math.imul(hash ^ 0x10000, 0x1000193);
  }
  return (hash ^ (hash >>> 15)) & 0x3fffffff;
}

export class ShapeNumbers {
  readonly #cache: number;
  /**
   * The known shapes by hash. Only shapes in the cache's table are added, which bounds its size.
   */
  readonly #placed: Map<number, Shape> = new Map();
  #last: Shape = { names: [], number: -1, next: undefined };
  /** Pairs of a hash and how often it was seen, for shapes that the table has not accepted. */
  #candidates?: Uint32Array;
  #missedHash: number = -1;

  constructor(cache: number) {
    this.#cache = cache;
  }

  /**
   * Returns the shape's number, or -1 if this thread knows none. After -1, call `offer` before
   * anything else.
   */
  find(names: readonly string[]): number {
    let shape = this.#last.next;
    if (shape === undefined || !areSame(shape.names, names)) {
      // Integer keys are listed first, and suggest that the object is a dictionary and not a
      // record.
      const mayBeShape =
        names.length > 0 && names.length <= MOST_FIELDS && !startsWithDigit(names[0]);
      shape = this.#placed.get((this.#missedHash = mayBeShape ? hashOf(names) : -1));
      if (shape === undefined || !areSame(shape.names, names)) return -1;
      this.#last.next = shape;
    }
    this.#last = shape;
    return shape.number;
  }

  /**
   * Offers the table the shape whose names are encoded in `bytes`. Returns its number, or -1 if it
   * is refused.
   */
  offer(names: readonly string[], bytes: Buffer, start: number, end: number): number {
    const hash = this.#missedHash;
    if (hash < 0 || end - start > Limit.ShapeBytes) return -1;
    const timesWritten = this.#countWrite(hash);
    if (timesWritten === 0) return -1;
    const number = native.offerShape(this.#cache, bytes.subarray(start, end), timesWritten);
    if (number === undefined) {
      this.#candidates ??= new Uint32Array(2 * CANDIDATES);
      return -1;
    }
    // Its slot is free for another candidate.
    if (this.#candidates !== undefined) this.#candidates[2 * (hash % CANDIDATES) + 1] = 0;
    this.#placed.set(hash, (this.#last = { names, number, next: undefined }));
    return number;
  }

  // Returns the count only when it reaches a power of two, and otherwise 0, because each offer
  // searches the table. Shapes that share a slot decrement each other's count, so only one that is
  // seen more often than the others reaches a high count.
  #countWrite(hash: number): number {
    const candidates = this.#candidates;
    if (candidates === undefined) return 1;
    const slot = 2 * (hash % CANDIDATES);
    if (candidates[slot + 1] === 0) candidates[slot] = hash;
    if (candidates[slot] !== hash) {
      candidates[slot + 1]--;
      return 0;
    }
    const timesWritten = ++candidates[slot + 1];
    return timesWritten > 1 && (timesWritten & (timesWritten - 1)) === 0 ? timesWritten : 0;
  }
}
