// Spatial sampling in bounded memory, as in SHARDS (Waldspurger et al., FAST 2015). A key is sampled
// when its hash is below a threshold, which falls when too many keys are tracked.
import type { CurvePoint } from '../curve';
import type { Estimator, Access } from './estimator';
import { grown } from './histogram';
import { HASH_RANGE } from './key-hash';

// What is kept of the keys when there are too many.
const KEPT_SHARE = 15 / 16;

export class SampledCurve<Key> {
  /** Only ever lowered, through `lowerThreshold`. */
  threshold: number = HASH_RANGE;
  maxKeys: number = Infinity;
  /** Keys further than this many bytes down the LRU stack are forgotten before the rate falls. */
  reach: number = Infinity;
  /** All reads, sampled or not. The caller counts them. */
  reads: number = 0;

  readonly #estimator: Estimator;
  readonly #slots: Map<Key, number> = new Map();
  readonly #freeSlots: number[] = [];
  readonly #access: Access = {
    slot: 0,
    isNew: false,
    oldBytes: 0,
    bytes: 0,
    scale: 1,
    isRead: false,
  };
  #hashes: Uint32Array = new Uint32Array(64);
  #bytes: Float64Array = new Float64Array(64);
  #lastAccess: Float64Array = new Float64Array(64);
  #accesses: number = 0;
  #coldReads: number = 0;
  #sampledBytes: number = 0;

  constructor(estimator: Estimator) {
    this.#estimator = estimator;
  }

  get keyCount(): number {
    return this.#slots.size;
  }

  /** The bytes of all the keys that the tracked ones stand for. */
  get depth(): number {
    return (this.#sampledBytes * HASH_RANGE) / this.threshold;
  }

  has(key: Key): boolean {
    return this.#slots.has(key);
  }

  /**
   * `bytes` is 0 for a read whose size is not known, as it missed. Returns whether the key was
   * tracked.
   */
  access(key: Key, hash: number, bytes: number, isRead: boolean): boolean {
    if (hash >= this.threshold) return false;
    const access = this.#access;
    const known = this.#slots.get(key);
    access.scale = HASH_RANGE / this.threshold;
    if (known === undefined && isRead) this.#coldReads += access.scale;
    if (known === undefined && bytes === 0) return false;

    const slot = known ?? this.#track(key, hash);
    access.slot = slot;
    access.isNew = known === undefined;
    access.isRead = isRead;
    access.oldBytes = this.#bytes[slot];
    // A write knows the size best.
    access.bytes = this.#bytes[slot] = isRead && !access.isNew ? access.oldBytes : bytes;
    this.#sampledBytes += access.bytes - (access.isNew ? 0 : access.oldBytes);
    if (this.reach !== Infinity) this.#lastAccess[slot] = ++this.#accesses;
    this.#estimator.access(access);
    if (this.#slots.size > this.maxKeys) this.#shed();
    return known !== undefined;
  }

  delete(key: Key): boolean {
    const slot = this.#slots.get(key);
    if (slot !== undefined) this.#forget(key, slot, true);
    return slot !== undefined;
  }

  clear(): void {
    for (const [key, slot] of this.#slots) this.#forget(key, slot, true);
  }

  lowerThreshold(threshold: number): void {
    if (threshold >= this.threshold) return;
    this.threshold = Math.max(1, threshold);
    for (const [key, slot] of this.#slots) {
      if (this.#hashes[slot] >= threshold) this.#forget(key, slot, false);
    }
  }

  /** Sets `maxKeys`, and forgets the keys beyond it at once. */
  limitKeys(count: number): void {
    this.maxKeys = count;
    if (this.#slots.size > count) this.#shed();
  }

  age(factor: number): void {
    this.reads *= factor;
    this.#coldReads *= factor;
    this.#estimator.age(factor);
  }

  /**
   * Misses are divided by the true number of reads, not by the sample's. That puts the error from a
   * very hot key, in or out of the sample, at the smallest sizes, where that key hits anyway.
   */
  curve(): CurvePoint[] {
    const points = this.reads > 0 ? this.#estimator.misses(this.#coldReads) : [];
    for (const point of points) point.missRatio = Math.min(1, point.missRatio / this.reads);
    return [{ bytes: 0, missRatio: 1 }, ...points];
  }

  #track(key: Key, hash: number): number {
    const slot = this.#freeSlots.pop() ?? this.#slots.size;
    if (slot >= this.#hashes.length) {
      const length = Math.min(2 * slot, Math.max(slot, this.maxKeys) + 1);
      this.#hashes = grown(this.#hashes, length);
      this.#bytes = grown(this.#bytes, length);
      this.#lastAccess = grown(this.#lastAccess, length);
    }
    this.#slots.set(key, slot);
    this.#hashes[slot] = hash;
    return slot;
  }

  #forget(key: Key, slot: number, isDeleted: boolean): void {
    this.#estimator.remove(slot, this.#bytes[slot], isDeleted);
    this.#sampledBytes -= this.#bytes[slot];
    this.#slots.delete(key);
    this.#freeSlots.push(slot);
  }

  #shed(): void {
    const kept = Math.floor(this.maxKeys * KEPT_SHARE);
    if (this.reach !== Infinity) {
      const newestFirst = [...this.#slots].sort(
        ([, a], [, b]) => this.#lastAccess[b] - this.#lastAccess[a],
      );
      let depth = 0;
      for (const [key, slot] of newestFirst) {
        depth += (this.#bytes[slot] * HASH_RANGE) / this.threshold;
        if (depth > this.reach) this.#forget(key, slot, false);
      }
    }
    const count = this.#slots.size;
    if (count > kept) this.lowerThreshold(Math.floor((this.threshold * kept) / count));
  }
}
