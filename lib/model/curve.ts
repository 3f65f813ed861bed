import { refuseArgument } from '../base/checks';

export interface CurvePoint {
  bytes: number;
  missRatio: number;
}

/** A miss-ratio curve: ascending in bytes, straight between its points, and level after the last. */
export type Curve = readonly CurvePoint[];

const MAX_CURVE_POINTS = 100_000;

/** The miss ratio of a cache of `bytes`. Below the first point it is 1. */
export function missRatioAt(curve: Curve, bytes: number): number {
  let low = 0;
  let high = curve.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (curve[middle].bytes <= bytes) low = middle + 1;
    else high = middle;
  }
  if (low === 0) return 1;
  const before = curve[low - 1];
  if (low === curve.length) return before.missRatio;
  const after = curve[low];
  const share = (bytes - before.bytes) / (after.bytes - before.bytes);
  return before.missRatio + (after.missRatio - before.missRatio) * share;
}

/** Every size at which one of the curves has a point, ascending. */
export function sizesOf(curves: readonly Curve[]): number[] {
  const sizes = new Set(curves.flatMap((curve) => curve.map(({ bytes }) => bytes)));
  return [...sizes].sort((a, b) => a - b);
}

/** At each size, the lowest of the curves: what a cache gets that picks the best of their policies. */
export function mergeCurves(curves: readonly Curve[]): CurvePoint[] {
  return sizesOf(curves).map((bytes) => ({
    bytes,
    missRatio: Math.min(...curves.map((curve) => missRatioAt(curve, bytes))),
  }));
}

/** At most `count` points, spread evenly along the curve as it is drawn, so that cliffs survive. */
export function thinCurve(curve: Curve, count: number): CurvePoint[] {
  if (curve.length <= count) return [...curve];
  const last = curve[curve.length - 1];
  const fall = curve[0].missRatio - last.missRatio || 1;
  const stepOf = (position: number): number => {
    const along = position / curve.length + (curve[0].missRatio - curve[position].missRatio) / fall;
    return Math.floor((along * (count - 2)) / 4);
  };
  return curve.filter(
    (point, position) =>
      position === 0 ||
      point === last ||
      stepOf(position) !== stepOf(position - 1) ||
      stepOf(position) !== stepOf(position + 1),
  );
}

/** A copy of a curve that came from outside. */
export function checkCurve(value: unknown, name: string): CurvePoint[] {
  const expected = `an array of up to ${MAX_CURVE_POINTS} { bytes, missRatio }, ascending in bytes, with ratios from 0 to 1`;
  if (!Array.isArray(value) || value.length > MAX_CURVE_POINTS)
    refuseArgument(name, value, expected);
  let previous = -1;
  return Array.from(value as (Partial<CurvePoint> | undefined)[], (point, position) => {
    const { bytes = NaN, missRatio = NaN } = point ?? {};
    const isInRange = Number.isFinite(missRatio) && missRatio >= 0 && missRatio <= 1;
    if (!Number.isFinite(bytes) || bytes < 0 || bytes <= previous || !isInRange) {
      refuseArgument(
        `${name} (see its point ${position})`,
        isInRange ? bytes : missRatio,
        expected,
      );
    }
    previous = bytes;
    return { bytes, missRatio };
  });
}
