// The curves of all tenants, in memory that does not grow with their number.
import { missRatioAt, thinCurve } from '../../model/curve';
import { MOST_KEYS } from '../../model/curves/curve-model';
import { sum } from '../../base/sum';
import { CurveBuilder, FINEST_PRECISION, type TenantCurve } from './curves';
import type { Request } from './request';
import type { Workload } from './workload';

// Tenants share the first number of keys, but each may have the second, as long as the third holds.
const KEYS_TO_SHARE = 50_000;
const KEYS_FOR_EACH = 2048;
const MOST_KEYS_IN_ALL = 150_000;

const MOST_BUCKETS_IN_ALL = 1_500_000;

// More tenants than this keep only the points that shape their curves.
const MOST_WHOLE_CURVES = 16;
const POINTS_IN_ALL = 60_000;
const MOST_POINTS = 400;

export class CurveSet {
  readonly #builders: CurveBuilder[] = [];
  #keysForEach: number = KEYS_FOR_EACH;
  #precision: number = FINEST_PRECISION;
  #keys: number = 0;
  #buckets: number = 0;

  constructor(readonly isExact: boolean) {}

  /** What was given up to save memory, in sentences. */
  get compromises(): string[] {
    const error = (100 / 2 ** this.#precision).toPrecision(1);
    return this.#precision === FINEST_PRECISION
      ? []
      : [`With so many tenants, the sizes on a curve are rounded by up to ${error}%.`];
  }

  add(request: Request, weight: number): void {
    if (request.tenant === this.#builders.length) {
      // Each of so many tenants has too few keys for two to be likely to share a hash.
      const keepsHashes = !this.isExact && request.tenant > KEYS_TO_SHARE / KEYS_FOR_EACH;
      this.#builders.push(new CurveBuilder(this.#precision, keepsHashes));
      this.#shareKeys();
    }
    const builder = this.#builders[request.tenant];
    const { keyCount, bucketCount } = builder;
    builder.add(request, weight);
    if (this.isExact) return;
    this.#keys += builder.keyCount - keyCount;
    this.#buckets += builder.bucketCount - bucketCount;
    if (this.#keys > MOST_KEYS_IN_ALL) {
      this.#keysForEach = Math.floor(this.#keysForEach * 0.8);
      this.#shareKeys();
    }
    if (this.#buckets > MOST_BUCKETS_IN_ALL) this.#coarsen();
  }

  /** The curves keep their values at `sizes`, however few points they keep. */
  finish({ tenants, sampleRates }: Workload, sizes: readonly number[] = []): TenantCurve[] {
    const points = Math.min(MOST_POINTS, Math.floor(POINTS_IN_ALL / tenants.length));
    return this.#builders.splice(0).map((builder, place) => {
      const tenant = builder.finish(tenants[place], sampleRates[place]);
      if (tenants.length <= MOST_WHOLE_CURVES) return tenant;
      const { curve } = tenant;
      const kept = new Set([
        ...thinCurve(curve, points).map(({ bytes }) => bytes),
        ...sizes.filter((size) => size < curve[curve.length - 1].bytes),
      ]);
      return {
        ...tenant,
        curve: [...kept]
          .sort((a, b) => a - b)
          .map((bytes) => ({ bytes, missRatio: missRatioAt(curve, bytes) })),
      };
    });
  }

  #shareKeys(): void {
    const share = this.#keysForEach < KEYS_FOR_EACH ? 0 : KEYS_TO_SHARE / this.#builders.length;
    const count = this.isExact ? MOST_KEYS / 4 : Math.max(this.#keysForEach, share);
    for (const builder of this.#builders) builder.limitKeys(count);
    this.#keys = sum(this.#builders.map(({ keyCount }) => keyCount));
  }

  #coarsen(): void {
    // Two steps at once leave less garbage.
    this.#precision -= this.#precision > 8 ? 2 : 1;
    for (const builder of this.#builders) builder.coarsen(this.#precision);
    this.#buckets = sum(this.#builders.map(({ bucketCount }) => bucketCount));
  }
}
