import { type Curve, mergeCurves, missRatioAt } from '../model/curve';
import { createEstimator } from '../model/curves/curve-model';
import { SampledCurve } from '../model/curves/sampled-curve';
import { resistLoops } from '../model/loop-resistance';
import type { SurveyedPool } from '../addon/calls/modelling';
import { POLICIES } from '../options/cache';
import { Calibration } from './calibration';
import { FirstReads } from './first-reads';
import { ShiftDetector } from './shift-detector';
import { SampleKind } from '../addon/samples';
import type { ModelSettings } from '../options/partition';

// Buckets 2% apart.
const PRECISION = 5;

// K-LRU with more samples than these is LRU, to within the models' error.
const KRR_SAMPLES = [1, 2, 5, 10];
const LRU_SAMPLES = 16;

// A KRR stack costs many times more for each access, so it follows fewer keys.
const KRR_KEY_SHARE = 1 / 4;

// A smaller K has to be this much better, as its curve is the noisier.
const LEAST_KRR_GAIN = 0.01;

const FEWEST_USEFUL_KEYS = 128;

// After a shift, the past counts for no more than this many sampled reads.
const SAMPLES_KEPT_AT_SHIFT = 64;

// While a tenant refills after a shift, its misses say nothing of the model's error.
const REFILL_READS_PER_ENTRY = 3;

const RESIST_LOOPS = ['auto', 'lirs', 'lru-k', 'lfu', 'mru', 'random'];

function krrSamplesFor({ policy, samples }: SurveyedPool): number[] {
  if (POLICIES[policy] === 'dlru') return KRR_SAMPLES;
  return POLICIES[policy] === 'lru' && samples <= Math.max(...KRR_SAMPLES) ? [samples] : [];
}

/**
 * What is learned about one pool of the engine: a tenant, or one of its penalty classes. Its
 * sizes are plain bytes.
 */
export class PoolModel {
  pool: SurveyedPool;
  readonly lru: SampledCurve<number>;
  readonly calibration: Calibration = new Calibration();
  /** Sampled reads since the last ageing. */
  freshSamples: number = 0;
  /**
   * A decaying count of reads. Unlike the curves' counts it is not reset by a shift, so tenants
   * stay comparable.
   */
  rate: number = 0;
  /** Whether the workload has changed so much that `forgetPast` is due. */
  hasShifted: boolean = false;
  /** The number of real reads that the samples since the last survey represent. */
  #estimatedReads: number = 0;
  #unplacedReads: number = 0;
  #isFirstSurvey: boolean = true;
  readonly #firstReads: FirstReads = new FirstReads(PRECISION);
  readonly #shifts: ShiftDetector | undefined;
  readonly #krr: Map<number, SampledCurve<number>> = new Map();
  readonly #all: SampledCurve<number>[];

  constructor(pool: SurveyedPool, settings: ModelSettings) {
    this.pool = pool;
    // `fair` steers miss ratios themselves, so its own moves would pass for shifts.
    this.#shifts = settings.strategy === 'fair' ? undefined : new ShiftDetector();
    this.lru = new SampledCurve(createEstimator(settings.model, PRECISION, LRU_SAMPLES));
    for (const samples of krrSamplesFor(pool)) {
      this.#krr.set(samples, new SampledCurve(createEstimator('krr', PRECISION, samples)));
    }
    this.#all = [this.lru, ...this.#krr.values()];
    for (const model of this.#all) model.lowerThreshold(pool.sampledBelow);
  }

  /** Whether the constructor makes the same of both. */
  static areAlike(one: ModelSettings, other: ModelSettings): boolean {
    return one.model === other.model && (one.strategy === 'fair') === (other.strategy === 'fair');
  }

  /** Whether this still models the pool: the same tenant, with a policy of the same kind. */
  fits(pool: SurveyedPool): boolean {
    return (
      pool.id === this.pool.id && String(krrSamplesFor(pool)) === String([...this.#krr.keys()])
    );
  }

  observe(kind: SampleKind, hash: number, bytes: number): void {
    // A hit on a key that the model has not seen is not a cold miss, but its reuse distance is
    // unknown. So it is treated as a write.
    const isHit = kind === SampleKind.Read && bytes > 0 && !this.pool.hasPenaltyClasses;
    if (isHit && hash < this.lru.threshold && !this.lru.has(hash | 0)) {
      kind = SampleKind.Write;
      this.#unplacedReads += 2 ** 32 / this.lru.threshold;
    }
    if (kind === SampleKind.Read && hash < this.lru.threshold) {
      this.freshSamples++;
      const scale = 2 ** 32 / this.lru.threshold;
      this.#estimatedReads += scale;
      if (!this.lru.has(hash | 0)) this.#firstReads.add(this.lru.depth, scale);
      if (this.#shifts?.observe(bytes === 0)) this.hasShifted = true;
    }
    for (const model of this.#all) {
      // A small integer is the cheapest key for a Map.
      if (kind === SampleKind.Delete) model.delete(hash | 0);
      else if (kind === SampleKind.Clear) model.clear();
      else model.access(hash | 0, hash, bytes, kind === SampleKind.Read);
    }
  }

  /**
   * Returns the reads since the last survey. If samples were lost, the curves use the count
   * estimated from the remaining samples instead.
   */
  update(pool: SurveyedPool, lostSamples: boolean): number {
    const reads = pool.reads - (this.#isFirstSurvey ? 0 : this.pool.reads);
    const placed = lostSamples ? this.#estimatedReads : Math.max(0, reads - this.#unplacedReads);
    for (const model of this.#all) model.reads += placed;
    this.rate += placed;
    if (!this.#isFirstSurvey) this.calibration.count(reads, pool.misses - this.pool.misses);
    this.#estimatedReads = this.#unplacedReads = 0;
    this.#isFirstSurvey = false;
    this.pool = pool;
    return reads;
  }

  /** For a model that replaces another, and has seen none of the pool's past. */
  startAfresh(): this {
    this.#isFirstSurvey = false;
    return this;
  }

  /** Whether the workload has shrunk so far that the sample holds too few of its keys. */
  isStarved(): boolean {
    const { keyCount, threshold, reads } = this.lru;
    const sampledEntries = (this.pool.entries * threshold) / 2 ** 32;
    return (
      threshold < 2 ** 32 &&
      reads > 0 &&
      keyCount < FEWEST_USEFUL_KEYS &&
      sampledEntries < FEWEST_USEFUL_KEYS
    );
  }

  limit(maxKeys: number, reach: number): void {
    for (const model of this.#all) {
      model.maxKeys = model === this.lru ? maxKeys : maxKeys * KRR_KEY_SHARE;
      model.reach = reach;
      model.lowerThreshold(this.lru.threshold);
    }
  }

  age(factor: number): void {
    this.freshSamples = 0;
    this.rate *= factor;
    this.#ageCurves(factor);
  }

  /** Call just after `update`, when the samples and the counts agree. */
  forgetPast(cacheEntries: number): void {
    this.calibration.skip(REFILL_READS_PER_ENTRY * cacheEntries);
    const samples = (this.lru.reads * this.lru.threshold) / 2 ** 32;
    this.#ageCurves(Math.min(1, SAMPLES_KEPT_AT_SHIFT / samples));
    this.hasShifted = false;
  }

  #ageCurves(factor: number): void {
    this.calibration.age(factor);
    this.#firstReads.age(factor);
    for (const model of this.#all) model.age(factor);
  }

  /** The curve to expect under the pool's own policy, as nearly as it is known. */
  forecast(lru: Curve): Curve {
    const policy = POLICIES[this.pool.policy];
    const krr = [...this.#krr.values()].map((model) => model.curve());
    const measured = krr.length === 0 ? lru : mergeCurves(policy === 'dlru' ? [lru, ...krr] : krr);
    const settled = this.#firstReads.settle(measured, this.lru.reads);
    const underPolicy = (curve: Curve): Curve =>
      RESIST_LOOPS.includes(policy) ? resistLoops(curve) : curve;
    // Real misses include first reads, so they are compared with the measured curve and not the
    // settled one.
    const { bytes, savedBytes } = this.pool;
    const predicted = missRatioAt(underPolicy(measured), bytes + savedBytes);
    return this.calibration.apply(underPolicy(settled), predicted);
  }

  /** The K that misses least in `bytes`; 0 unless the policy is dlru. */
  bestSamples(bytes: number): number {
    if (POLICIES[this.pool.policy] !== 'dlru') return 0;
    let [best, lowest] = [LRU_SAMPLES, missRatioAt(this.lru.curve(), bytes) - LEAST_KRR_GAIN];
    for (const [samples, model] of this.#krr) {
      const missRatio = missRatioAt(model.curve(), bytes);
      if (missRatio < lowest) [best, lowest] = [samples, missRatio];
    }
    return best;
  }
}
