import type { CurvePoint } from '../curve';

/** Weights by size, in buckets that are exact for small sizes and a fixed share apart above. */
export class Histogram {
  #bits: number;
  #weights: Float64Array = new Float64Array(0);

  /** Each doubling gets 2^`bits` buckets. */
  constructor(bits: number) {
    this.#bits = bits;
  }

  get length(): number {
    return this.#weights.length;
  }

  weightOf(bucket: number): number {
    return this.#weights[bucket] ?? 0;
  }

  /** The largest size in a bucket. */
  edgeOf(bucket: number): number {
    const perDoubling = 1 << this.#bits;
    const shift = Math.max(0, Math.floor(bucket / perDoubling) - 1);
    return (bucket - shift * perDoubling + 1) * 2 ** shift;
  }

  add(size: number, weight: number): void {
    const below = Math.max(0, Math.ceil(size) - 1);
    const width = below < 2 ** 32 ? 32 - Math.clz32(below) : 64 - Math.clz32(below / 2 ** 32);
    const shift = Math.max(0, width - this.#bits - 1);
    const scaled = below < 2 ** 32 ? below >>> shift : Math.floor(below / 2 ** shift);
    const bucket = (shift << this.#bits) + scaled;
    if (bucket >= this.#weights.length) this.#weights = grown(this.#weights, bucket + 64);
    this.#weights[bucket] += weight;
  }

  /** Merges buckets, so that each doubling has 2^`bits`. */
  coarsen(bits: number): void {
    const coarse = new Histogram(bits);
    // From the largest down, so that the new buckets are allocated once.
    for (let bucket = this.length - 1; bucket >= 0; bucket--)
      if (this.#weights[bucket] > 0) coarse.add(this.edgeOf(bucket), this.#weights[bucket]);
    [this.#bits, this.#weights] = [bits, coarse.#weights];
  }

  scale(factor: number): void {
    for (let bucket = 0; bucket < this.#weights.length; bucket++) this.#weights[bucket] *= factor;
  }

  total(): number {
    return this.#weights.reduce((sum, weight) => sum + weight, 0);
  }

  /** For each size, the weight that lies above it, plus `always`. */
  tail(always: number): CurvePoint[] {
    let above = this.total();
    const points: CurvePoint[] = [];
    this.#weights.forEach((weight, bucket) => {
      if (weight === 0) return;
      const start = bucket === 0 ? 0 : this.edgeOf(bucket - 1);
      if (start > (points.at(-1)?.bytes ?? 0))
        points.push({ bytes: start, missRatio: above + always });
      above = Math.max(0, above - weight);
      points.push({ bytes: this.edgeOf(bucket), missRatio: above + always });
    });
    return points;
  }
}

export function grown<T extends Float64Array | Int32Array | Uint32Array>(
  array: T,
  length: number,
): T {
  const larger = new (array.constructor as new (length: number) => T)(length);
  larger.set(array);
  return larger;
}
