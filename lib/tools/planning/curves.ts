// The LRU curve of each tenant of a workload.
import type { Curve } from '../../model/curve';
import { createEstimator } from '../../model/curves/curve-model';
import { HASH_RANGE, hashKey } from '../../model/curves/key-hash';
import { SampledCurve } from '../../model/curves/sampled-curve';
import type { TraceKey } from '../traces/batch';
import type { Request } from './request';

export interface TenantCurve {
  name: string;
  requests: number;
  reads: number;
  distinctKeys: number;
  /** The sum of each key's size at its first request. */
  footprint: number;
  /** Else the curve and the two counts above are estimates from a sample of the keys. */
  isExact: boolean;
  curve: Curve;
}

// Sizes up to 8,192 are then exact, and larger ones within 0.03%.
const PRECISION = 12;

export class CurveBuilder {
  readonly #sampled: SampledCurve<TraceKey> = new SampledCurve(
    createEstimator('reuse-distance', PRECISION, 0),
  );
  /** Both of sampled keys only. */
  readonly #deadlines: Map<TraceKey, number> = new Map();
  readonly #removed: Set<TraceKey> = new Set();
  #requests: number = 0;
  #distinctKeys: number = 0;
  #footprint: number = 0;

  set maxKeys(count: number) {
    this.#sampled.maxKeys = count;
  }

  /** `weight` is what the entry takes of the curve's axis. */
  add(request: Request, weight: number): void {
    const { key, operation, count } = request;
    const sampled = this.#sampled;
    this.#requests += count;
    if (operation === 'read') sampled.reads += count;
    const hash = hashKey(key);
    if (hash >= sampled.threshold) return;

    const isExpired =
      this.#deadlines.size > 0 && (this.#deadlines.get(key) ?? Infinity) <= request.time;
    const scale = HASH_RANGE / sampled.threshold;
    const wasRemoved = (operation === 'delete' || isExpired) && sampled.delete(key);
    const isHit = operation !== 'delete' && sampled.access(key, hash, weight, operation === 'read');
    if (isHit && operation === 'read') return;
    if (!isHit && !wasRemoved && !this.#removed.delete(key)) {
      this.#distinctKeys += scale;
      this.#footprint += request.size * scale;
    }
    if (operation === 'delete') this.#removed.add(key);
    this.#noteDeadline(request);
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

  #noteDeadline({ key, deadline }: Request): void {
    const sampled = this.#sampled;
    if (deadline !== Infinity) this.#deadlines.set(key, deadline);
    else if (this.#deadlines.size > 0) this.#deadlines.delete(key);
    if (this.#deadlines.size + this.#removed.size <= 2 * sampled.maxKeys) return;
    if (this.#removed.size > sampled.maxKeys / 2)
      sampled.lowerThreshold(Math.floor(sampled.threshold / 2));
    for (const known of this.#deadlines.keys())
      if (!sampled.has(known)) this.#deadlines.delete(known);
    for (const known of this.#removed)
      if (hashKey(known) >= sampled.threshold) this.#removed.delete(known);
  }
}
