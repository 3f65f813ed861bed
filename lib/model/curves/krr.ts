// KRR (Yang, Wang and Wang, ICPP 2021): a stack model of K-LRU, which evicts the oldest of K random
// entries. On an access, a few entries drawn at random move down, and the key goes to the top.
import type { CurvePoint } from '../curve';
import type { Estimator, Access } from './estimator';
import { Histogram, grown } from './histogram';

// The stack with K itself evicts too randomly; this power of K fits a real K-LRU cache.
const SAMPLES_POWER = 1.4;

// A removed key leaves a hole of no bytes, until this share of the stack is holes.
const MOST_HOLES = 1 / 16;
const HOLE = -1;

export class KrrStack implements Estimator {
  readonly #histogram: Histogram;
  readonly #exponent: number;

  // Positions count from 1.
  #slotAt: Int32Array = new Int32Array(64);
  #bytesAt: Float64Array = new Float64Array(64);
  #positionOf: Int32Array = new Int32Array(64);
  #depth: number = 0;
  #holes: number = 0;
  #random: number = 0x2545f491;

  // The bytes in positions up to each power of two.
  readonly #prefixBytes: Float64Array = new Float64Array(32);

  constructor(precision: number, samples: number) {
    this.#histogram = new Histogram(precision);
    this.#exponent = 1 / samples ** SAMPLES_POWER;
  }

  access({ slot, isNew, bytes, scale, isRead }: Readonly<Access>): void {
    if (isNew) this.#append(slot);
    let position = this.#positionOf[slot];
    if (!isNew && isRead) this.#histogram.add(this.#bytesUpTo(position) * scale, scale);
    this.#resize(position, bytes);

    const [slotAt, bytesAt, positionOf] = [this.#slotAt, this.#bytesAt, this.#positionOf];
    while (position > 1) {
      const from = Math.ceil((position - 1) * Math.exp(Math.log(this.#draw()) * this.#exponent));
      slotAt[position] = slotAt[from];
      bytesAt[position] = bytesAt[from];
      if (slotAt[from] !== HOLE) positionOf[slotAt[from]] = position;
      for (let level = 32 - Math.clz32(from - 1); 1 << level < position; level++) {
        this.#prefixBytes[level] += bytes - bytesAt[from];
      }
      position = from;
    }
    slotAt[1] = slot;
    bytesAt[1] = bytes;
    positionOf[slot] = 1;
  }

  remove(slot: number): void {
    const position = this.#positionOf[slot];
    this.#resize(position, 0);
    this.#slotAt[position] = HOLE;
    if (++this.#holes > this.#depth * MOST_HOLES) this.#closeHoles();
  }

  age(factor: number): void {
    this.#histogram.scale(factor);
  }

  misses(cold: number): CurvePoint[] {
    return this.#histogram.tail(cold);
  }

  // From (0, 1], by xorshift, so that a trace always gives the same curve.
  #draw(): number {
    let state = this.#random;
    state ^= state << 13;
    state ^= state >>> 17;
    this.#random = state ^= state << 5;
    return ((state >>> 0) + 1) / 2 ** 32;
  }

  #append(slot: number): void {
    const position = ++this.#depth;
    if (slot >= this.#positionOf.length) this.#positionOf = grown(this.#positionOf, 2 * slot);
    if (position >= this.#slotAt.length) {
      this.#slotAt = grown(this.#slotAt, 2 * position);
      this.#bytesAt = grown(this.#bytesAt, 2 * position);
    }
    this.#slotAt[position] = slot;
    this.#bytesAt[position] = 0;
    this.#positionOf[slot] = position;
  }

  #resize(position: number, bytes: number): void {
    const change = bytes - this.#bytesAt[position];
    if (change === 0) return;
    this.#bytesAt[position] = bytes;
    for (let level = 32 - Math.clz32(position - 1); level < 32; level++)
      this.#prefixBytes[level] += change;
  }

  #bytesUpTo(position: number): number {
    const level = 32 - Math.clz32(position - 1);
    if (level === 0) return this.#prefixBytes[0];
    const [start, end] = [1 << (level - 1), Math.min(1 << level, this.#depth)];
    const [before, after] = [this.#prefixBytes[level - 1], this.#prefixBytes[level]];
    return before + ((after - before) * (position - start)) / (end - start);
  }

  #closeHoles(): void {
    const depth = this.#depth;
    this.#depth = this.#holes = 0;
    this.#prefixBytes.fill(0);
    for (let position = 1; position <= depth; position++) {
      const [slot, bytes] = [this.#slotAt[position], this.#bytesAt[position]];
      if (slot === HOLE) continue;
      this.#append(slot);
      this.#resize(this.#depth, bytes);
    }
  }
}
