// AET (Byrne 2018, 2.1), with EAET's sizes and deletes (Pan 2019, 2.2). It needs only reuse times.
//
// In an LRU cache that evicts after T idle requests, a read misses when its reuse time is over T,
// and each access keeps its bytes for T requests or until the key is next touched or deleted. The
// mean of the resident bytes is the cache's size. With sizes of 1 and no deletes, that mean is
// AET's integral of P(t).
import type { CurvePoint } from '../curve';
import type { Estimator, Access } from './estimator';
import { Histogram, grown } from './histogram';

export class EvictionTimes implements Estimator {
  readonly #reads: Histogram;
  readonly #residentBytes: Histogram;
  #timeOfSlot: Float64Array = new Float64Array(64);
  #now: number = 0;
  #scale: number = 1;
  #accesses: number = 0;
  #arrivedBytes: number = 0;

  constructor(precision: number) {
    this.#reads = new Histogram(precision);
    this.#residentBytes = new Histogram(precision);
  }

  access({ slot, isNew, oldBytes, bytes, scale, isRead }: Readonly<Access>): void {
    if (slot >= this.#timeOfSlot.length) this.#timeOfSlot = grown(this.#timeOfSlot, 2 * slot);
    this.#scale = scale;
    this.#now += scale;
    this.#accesses += scale;
    this.#arrivedBytes += bytes * scale;
    if (!isNew) {
      if (isRead) this.#reads.add(this.#now - this.#timeOfSlot[slot], scale);
      this.remove(slot, oldBytes, true);
    }
    this.#timeOfSlot[slot] = this.#now;
  }

  remove(slot: number, bytes: number, isDeleted: boolean): void {
    if (isDeleted) this.#residentBytes.add(this.#now - this.#timeOfSlot[slot], bytes * this.#scale);
  }

  age(factor: number): void {
    this.#reads.scale(factor);
    this.#residentBytes.scale(factor);
    this.#accesses *= factor;
    this.#arrivedBytes *= factor;
  }

  misses(cold: number): CurvePoint[] {
    const points: CurvePoint[] = [];
    let misses = this.#reads.total() + cold;
    let stillResident = Math.max(this.#arrivedBytes, this.#residentBytes.total());
    let time = 0;
    let bytes = 0;
    for (let bucket = 0; bucket < this.#reads.length; bucket++) {
      const edge = this.#reads.edgeOf(bucket);
      const released = this.#residentBytes.weightOf(bucket);
      // A bucket's bytes leave evenly between its first time and its last.
      bytes +=
        (stillResident * (edge - time) - (released * (edge - time - 1)) / 2) / this.#accesses;
      stillResident = Math.max(0, stillResident - released);
      time = edge;
      misses -= this.#reads.weightOf(bucket);
      if (points.length > 0 && bytes - points[points.length - 1].bytes < 1e-9 * bytes) points.pop();
      if (bytes > 0) points.push({ bytes, missRatio: Math.max(0, misses) });
    }
    return points;
  }
}
