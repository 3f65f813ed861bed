import { type Curve, type CurvePoint, missRatioAt } from '../model/curve';
import { Histogram } from '../model/curves/histogram';

// Added to the reads that each part of the curve rests on, so that a burst cannot make a cliff.
const PRIOR_SAMPLES = 1000;

// The curve is continued to these multiples of the depth that it has seen.
const CONTINUED_TO = [1.1, 1.25, 1.5, 2];

/**
 * The reads of keys that a model had not seen. A measured curve counts them as misses at every
 * size, so it is too flat at sizes that the tenant has only just reached, and level beyond them: a
 * growing tenant would be held back. Such a read shows only that its distance exceeds the bytes seen
 * so far, which makes it a censored observation (Kaplan and Meier, 1958).
 */
export class FirstReads {
  readonly #byDepth: Histogram;
  // The most bytes that the model has tracked. It never falls, as a key that was deleted or has
  // expired misses at every size.
  #depth: number = 0;
  #scale: number = 1;

  constructor(precision: number) {
    this.#byDepth = new Histogram(precision);
  }

  /** Counts one that stands for `scale` reads, and came when the model tracked `bytes`. */
  add(bytes: number, scale: number): void {
    this.#depth = Math.max(this.#depth, bytes);
    this.#scale = scale;
    this.#byDepth.add(this.#depth, scale);
  }

  age(factor: number): void {
    this.#byDepth.scale(factor);
  }

  /** What `curve`, measured over `reads`, will probably be once every size has had time to fill. */
  settle(curve: Curve, reads: number): Curve {
    if (curve.length < 2 || reads === 0) return curve;
    const prior = (PRIOR_SAMPLES * this.#scale) / reads;
    const settled = [curve[0]];
    let censored = 0;
    for (let at = 1, bucket = 0; at < curve.length; at++) {
      const [from, to] = [curve[at - 1], curve[at]];
      for (; bucket < this.#byDepth.length && this.#byDepth.edgeOf(bucket) < from.bytes; bucket++)
        censored += this.#byDepth.weightOf(bucket) / reads;
      const fall = from.missRatio - to.missRatio;
      const witnesses = Math.min(from.missRatio, Math.max(fall, from.missRatio - censored) + prior);
      const kept = fall > 0 ? 1 - fall / witnesses : 1;
      settled.push({ bytes: to.bytes, missRatio: settled[at - 1].missRatio * kept });
    }
    return [...settled, ...this.#continuationOf(settled)];
  }

  // Extends the curve beyond its last point, by the power law that fits its last doubling in size.
  #continuationOf(curve: Curve): CurvePoint[] {
    const { bytes, missRatio } = curve[curve.length - 1];
    const end = Math.max(bytes, this.#depth);
    if (missRatio === 0) return [];
    const power = Math.log2(missRatioAt(curve, end / 2) / missRatio);
    return [...(end > bytes ? [1] : []), ...CONTINUED_TO].map((times) => ({
      bytes: end * times,
      missRatio: missRatio * Math.min(1, times ** -power),
    }));
  }
}
