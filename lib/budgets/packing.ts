// Converts between plain bytes, which samples and snapshots count, and the bytes that entries really
// take. An account's first `fastBytes` are plain, and the rest shrink as its slow entries do now.
import type { SurveyedAccount } from '../addon/calls/modelling';
import type { Curve } from '../model/curve';

export type Holding = Pick<SurveyedAccount, 'bytes' | 'fastBytes' | 'savedBytes'>;

/** The plain bytes in each byte of the slow tier. It is 1 while nothing there is packed. */
export function slowRatio({ bytes, fastBytes, savedBytes }: Holding): number {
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
export function plainBytesIn(realBytes: number, holding: Holding): number {
  return stretch(realBytes, holding.fastBytes, slowRatio(holding));
}

export function inRealBytes(plain: Curve, holding: Holding): Curve {
  return stretchCurve(plain, holding.fastBytes, 1 / slowRatio(holding));
}

export function inPlainBytes(real: Curve, holding: Holding): Curve {
  return stretchCurve(real, holding.fastBytes, slowRatio(holding));
}
