// The LRU curve of each tenant of a workload.
import type { Curve } from '../../model/curve';
import { HASH_RANGE, hashKey } from '../../model/curves/key-hash';
import { ReuseDistances } from '../../model/curves/reuse-distance';
import { SampledCurve } from '../../model/curves/sampled-curve';
import type { TraceKey } from '../../traces/batch';
import type { Request } from './request';

export interface TenantCurve {
  name: string;
  requests: number;
  reads: number;
  distinctKeys: number;
  /** The sum of each key's size at the first request that gives it. */
  footprint: number;
  /** Else the curve and the two counts above are estimates from a sample of the keys. */
  isExact: boolean;
  curve: Curve;
}

// Sizes up to 8,192 are then exact, and larger ones within 0.03%.
export const FINEST_PRECISION = 12;

// V8 keeps a longer key as a view of the text that it was cut from, and so keeps all that text.
const LONGEST_COPIED_SLICE = 12;

function detached(key: TraceKey): TraceKey {
  return typeof key === 'string' && key.length > LONGEST_COPIED_SLICE ? ` ${key}`.slice(1) : key;
}

export class CurveBuilder {
  readonly #distances: ReuseDistances;
  readonly #sampled: SampledCurve<TraceKey>;
  /** Sampled keys whose value has had no size yet, and what the footprint has of them. */
  readonly #unsized: Map<TraceKey, number> = new Map();
  /** Both of sampled keys only. */
  readonly #deadlines: Map<TraceKey, number> = new Map();
  readonly #removed: Set<TraceKey> = new Set();
  #requests: number = 0;
  #distinctKeys: number = 0;
  #footprint: number = 0;

  /** With `keepsHashes`, a key is known by its 32-bit hash, which takes no memory of its own. */
  constructor(
    precision: number,
    readonly keepsHashes: boolean,
  ) {
    this.#distances = new ReuseDistances(precision);
    this.#sampled = new SampledCurve(this.#distances);
  }

  get keyCount(): number {
    return this.#sampled.keyCount + this.#removed.size;
  }

  get bucketCount(): number {
    return this.#distances.histogram.length;
  }

  limitKeys(count: number): void {
    this.#sampled.limitKeys(count);
    this.#prune();
  }

  coarsen(precision: number): void {
    this.#distances.histogram.coarsen(precision);
  }

  /** `weight` is what the entry takes of the curve's axis. */
  add(request: Request, weight: number): void {
    const { operation, count, size, lacksSize } = request;
    const sampled = this.#sampled;
    this.#requests += count;
    if (operation === 'read') sampled.reads += count;
    const hash = hashKey(request.key);
    if (hash >= sampled.threshold) return;
    const key = this.keepsHashes ? hash | 0 : detached(request.key);

    const isExpired =
      this.#deadlines.size > 0 && (this.#deadlines.get(key) ?? Infinity) <= request.time;
    const scale = HASH_RANGE / sampled.threshold;
    const wasRemoved = (operation === 'delete' || isExpired) && sampled.delete(key);
    const isHit = operation !== 'delete' && sampled.access(key, hash, weight, operation === 'read');
    // The repeats of a read hit in any cache that can hold this one entry.
    if (count > 1 && operation === 'read')
      this.#distances.histogram.add(weight * scale, (count - 1) * scale);
    const counted = lacksSize || this.#unsized.size === 0 ? undefined : this.#unsized.get(key);
    if (counted !== undefined) {
      this.#footprint += (size - counted) * scale;
      this.#unsized.delete(key);
    }
    if (isHit && operation === 'read') return;
    if (!isHit && !wasRemoved && !this.#removed.delete(key)) {
      this.#distinctKeys += scale;
      this.#footprint += size * scale;
      if (lacksSize) this.#unsized.set(key, size);
    }
    if (operation === 'delete') this.#removed.add(key);
    if (request.deadline !== Infinity) this.#deadlines.set(key, request.deadline);
    else if (this.#deadlines.size > 0) this.#deadlines.delete(key);
    this.#prune();
  }

  /** `sampleRate` is the share of the real workload's keys that the requests held. */
  finish(name: string, sampleRate: number): TenantCurve {
    return {
      name,
      requests: this.#requests,
      reads: this.#sampled.reads,
      distinctKeys: Math.round(this.#distinctKeys / sampleRate),
      footprint: Math.round(this.#footprint / sampleRate),
      isExact: this.#sampled.threshold === HASH_RANGE && sampleRate === 1,
      curve: this.#sampled
        .curve()
        .map(({ bytes, missRatio }) => ({ bytes: bytes / sampleRate, missRatio })),
    };
  }

  #isSampled(key: TraceKey): boolean {
    return (this.keepsHashes ? Number(key) >>> 0 : hashKey(key)) < this.#sampled.threshold;
  }

  /** Forgets what it noted of keys that are no longer sampled. */
  #prune(): void {
    const sampled = this.#sampled;
    if (this.#unsized.size > 1.5 * sampled.maxKeys + this.#removed.size)
      for (const known of this.#unsized.keys())
        if (!this.#isSampled(known)) this.#unsized.delete(known);
    if (this.#deadlines.size + this.#removed.size <= 2 * sampled.maxKeys) return;
    if (this.#removed.size > sampled.maxKeys / 2)
      sampled.lowerThreshold(Math.floor(sampled.threshold / 2));
    for (const known of this.#deadlines.keys())
      if (!sampled.has(known)) this.#deadlines.delete(known);
    for (const known of this.#removed) if (!this.#isSampled(known)) this.#removed.delete(known);
  }
}
