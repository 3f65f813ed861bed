// Converts between plain bytes, which samples and snapshots count, and the bytes that entries really
// take. A pool's first `fastBytes` are plain, and the rest shrink as its slow entries do now.
import type { SurveyedPool } from '../addon/calls/modelling';
import type { Curve } from '../model/curve';

export type ByteCounts = Pick<SurveyedPool, 'bytes' | 'fastBytes' | 'savedBytes'>;

/** The plain bytes in each byte of the slow tier. It is 1 while nothing there is compressed. */
export function slowRatio({ bytes, fastBytes, savedBytes }: ByteCounts): number {
  // The counts are not read at one instant, so they can disagree.
  return bytes > fastBytes ? 1 + savedBytes / (bytes - fastBytes) : 1;
}

function stretch(bytes: number, from: number, factor: number): number {
  return bytes <= from || factor === 1 ? bytes : from + (bytes - from) * factor;
}

function stretchCurve(curve: Curve, from: number, factor: number): Curve {
  if (factor === 1) return curve;
  return curve.map(({ bytes, missRatio }) => ({ bytes: stretch(bytes, from, factor), missRatio }));
}

/** The plain bytes that fit in `realBytes`. */
export function plainBytesIn(realBytes: number, counts: ByteCounts): number {
  return stretch(realBytes, counts.fastBytes, slowRatio(counts));
}

export function inRealBytes(plain: Curve, counts: ByteCounts): Curve {
  return stretchCurve(plain, counts.fastBytes, 1 / slowRatio(counts));
}

export function inPlainBytes(real: Curve, counts: ByteCounts): Curve {
  return stretchCurve(real, counts.fastBytes, slowRatio(counts));
}
