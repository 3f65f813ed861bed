import {
  checkChoice,
  checkFields,
  checkInteger,
  checkNumber,
  refuseArgument,
} from '../../base/checks';
import type { CurvePoint } from '../curve';
import type { Estimator } from './estimator';
import { EvictionTimes } from './eviction-time';
import { HASH_RANGE, hashKey } from './key-hash';
import { KrrStack } from './krr';
import { ReuseDistances } from './reuse-distance';
import { SampledCurve } from './sampled-curve';

export type CurveMethod = 'reuse-distance' | 'aet' | 'krr';

export interface CurveModelOptions {
  /**
   * `'reuse-distance'`, the default, measures LRU exactly. `'aet'` estimates it from reuse times.
   * `'krr'` models LRU that evicts the oldest of `samples` random entries.
   */
  method?: CurveMethod | undefined;
  /** The K of `'krr'`, from 1 to 64. 16 by default. */
  samples?: number | undefined;
  /** The share of keys that are sampled at first. 1 by default. */
  rate?: number | undefined;
  /** The rate falls to keep no more keys than this: 8,192 by default, and at most 16 million. */
  maxKeys?: number | undefined;
}

export const METHODS: readonly CurveMethod[] = ['reuse-distance', 'aet', 'krr'];
export const DEFAULT_MAX_KEYS = 8192;

// A JavaScript Map holds little more.
export const MOST_KEYS = 16_000_000;

// Sizes up to 2,048 are then exact, and larger ones within 0.1%.
const PRECISION = 10;

export function createEstimator(
  method: CurveMethod,
  precision: number,
  samples: number,
): Estimator {
  if (method === 'krr') return new KrrStack(precision, samples);
  return method === 'aet' ? new EvictionTimes(precision) : new ReuseDistances(precision);
}

function checkAccess(key: unknown, bytes: number): void {
  if (typeof key !== 'string' && !Number.isSafeInteger(key))
    refuseArgument('key', key, 'a string or a safe integer');
  if (typeof bytes !== 'number' || !(bytes > 0 && bytes <= 2 ** 40))
    refuseArgument('bytes', bytes, 'a number above 0, up to 2^40');
}

/** Learns a miss-ratio curve from accesses. With sizes of 1, the default, it is a curve in entries. */
export class CurveModel {
  readonly #sampled: SampledCurve<string | number>;

  constructor(options?: CurveModelOptions) {
    const {
      method = 'reuse-distance',
      samples = 16,
      rate = 1,
      maxKeys = DEFAULT_MAX_KEYS,
    } = checkFields(options, 'the options', ['method', 'samples', 'rate', 'maxKeys']);
    const estimator = createEstimator(
      checkChoice(method, 'method', METHODS),
      PRECISION,
      checkInteger(samples, 'samples', 1, 64),
    );
    this.#sampled = new SampledCurve(estimator);
    this.#sampled.maxKeys = checkInteger(maxKeys, 'maxKeys', 16, MOST_KEYS);
    this.#sampled.lowerThreshold(Math.round(checkNumber(rate, 'rate', 1e-9, 1) * HASH_RANGE));
  }

  /** The share of keys that are sampled now. */
  get rate(): number {
    return this.#sampled.threshold / HASH_RANGE;
  }

  /** The keys that were seen and not deleted. An estimate, unless `rate` is 1. */
  get distinctKeys(): number {
    return Math.round(this.#sampled.keyCount / this.rate);
  }

  /** A look-up that stores a value of `bytes` if it misses. */
  read(key: string | number, bytes: number = 1): void {
    checkAccess(key, bytes);
    this.#sampled.reads++;
    this.#sampled.access(key, hashKey(key), bytes, true);
  }

  /** Stores a value, and counts as neither a hit nor a miss. */
  write(key: string | number, bytes: number = 1): void {
    checkAccess(key, bytes);
    this.#sampled.access(key, hashKey(key), bytes, false);
  }

  delete(key: string | number): void {
    checkAccess(key, 1);
    this.#sampled.delete(key);
  }

  /** Multiplies the weight of all reads so far by `factor`, so that the curve follows the workload. */
  age(factor: number): void {
    this.#sampled.age(checkNumber(factor, 'factor', 0, 1));
  }

  curve(): CurvePoint[] {
    return this.#sampled.curve();
  }
}
