// Exact LRU stack distances in O(log n), as in MemSweeper (Seyri 2022, 3.1). Each key sits at the
// time of its last access, and a Fenwick tree sums the bytes that were accessed since.
import type { CurvePoint } from '../curve';
import type { Estimator, Access } from './estimator';
import { Histogram, grown } from './histogram';

const EMPTY = -1;

export class ReuseDistances implements Estimator {
  /** Hits, by the least size of cache that gets them. */
  readonly histogram: Histogram;
  #timeOfSlot: Int32Array = new Int32Array(64);
  #bytesOfSlot: Float64Array = new Float64Array(64);
  #slotAtTime: Int32Array = new Int32Array(128).fill(EMPTY);
  #tree: Float64Array = new Float64Array(128);
  #now: number = 0;
  #totalBytes: number = 0;

  constructor(precision: number) {
    this.histogram = new Histogram(precision);
  }

  access({ slot, isNew, oldBytes, bytes, scale, isRead }: Readonly<Access>): void {
    if (!isNew) {
      if (isRead) {
        const newer = this.#totalBytes - this.#bytesUpTo(this.#timeOfSlot[slot]);
        this.histogram.add((newer + oldBytes) * scale, scale);
      }
      this.remove(slot, oldBytes);
    } else if (slot >= this.#timeOfSlot.length) {
      this.#timeOfSlot = grown(this.#timeOfSlot, 2 * slot);
      this.#bytesOfSlot = grown(this.#bytesOfSlot, 2 * slot);
    }
    if (this.#now + 1 === this.#tree.length) this.#renumber();
    const time = ++this.#now;
    this.#timeOfSlot[slot] = time;
    this.#bytesOfSlot[slot] = bytes;
    this.#slotAtTime[time] = slot;
    this.#add(time, bytes);
  }

  remove(slot: number, bytes: number): void {
    const time = this.#timeOfSlot[slot];
    this.#slotAtTime[time] = EMPTY;
    this.#add(time, -bytes);
  }

  age(factor: number): void {
    this.histogram.scale(factor);
  }

  misses(cold: number): CurvePoint[] {
    return this.histogram.tail(cold);
  }

  #add(time: number, bytes: number): void {
    const tree = this.#tree;
    for (let node = time; node < tree.length; node += node & -node) tree[node] += bytes;
    this.#totalBytes += bytes;
  }

  #bytesUpTo(time: number): number {
    const tree = this.#tree;
    let sum = 0;
    for (let node = time; node > 0; node &= node - 1) sum += tree[node];
    return sum;
  }

  // Closes the gaps in time, and leaves as many free places as there are keys.
  #renumber(): void {
    let count = 0;
    for (let time = 1; time <= this.#now; time++) {
      if (this.#slotAtTime[time] !== EMPTY) this.#slotAtTime[count++] = this.#slotAtTime[time];
    }
    const slots = this.#slotAtTime.slice(0, count);
    const length = 2 * slots.length + 128;
    if (length > this.#tree.length || length < this.#tree.length / 2) {
      this.#tree = new Float64Array(Math.ceil(length * 1.25));
      this.#slotAtTime = new Int32Array(this.#tree.length);
    }
    const tree = this.#tree.fill(0);
    this.#slotAtTime.fill(EMPTY).set(slots, 1);
    this.#now = slots.length;
    for (let time = 1; time < tree.length; time++) {
      if (time <= slots.length) {
        this.#timeOfSlot[slots[time - 1]] = time;
        tree[time] += this.#bytesOfSlot[slots[time - 1]];
      }
      const parent = time + (time & -time);
      if (parent < tree.length) tree[parent] += tree[time];
    }
  }
}
