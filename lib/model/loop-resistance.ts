import { type Curve, type CurvePoint, missRatioAt } from './curve';

// How many times its own size a loop can be for `auto` to keep a part of it (kUnknownInterval).
const LONGEST_LOOP = 4;

const SIZES_PER_DOUBLING = 8;

/**
 * The curve of the default policy, estimated from that of LRU. Where LRU has a cliff, `auto` keeps
 * the part of the loop that fits, so its curve is a chord under the cliff, as far as it can see.
 */
export function resistLoops(lru: Curve): CurvePoint[] {
  if (lru.length < 3) return [...lru];
  const [first, last] = [Math.max(1, lru[1].bytes / LONGEST_LOOP), lru[lru.length - 1].bytes];
  const sizes = [0];
  for (let size = first; size < last; size *= 2 ** (1 / SIZES_PER_DOUBLING)) sizes.push(size);
  sizes.push(last);
  const ratios = sizes.map((size) => missRatioAt(lru, size));

  // Each point lies on the steepest line from the one before it to any point within sight.
  const curve = [{ bytes: 0, missRatio: ratios[0] }];
  for (let at = 1; at < sizes.length; at++) {
    const from = curve[at - 1];
    let slope = 0;
    for (let to = at; to < sizes.length && sizes[to] <= LONGEST_LOOP * sizes[at]; to++) {
      slope = Math.min(slope, (ratios[to] - from.missRatio) / (sizes[to] - from.bytes));
    }
    curve.push({
      bytes: sizes[at],
      missRatio: Math.max(0, from.missRatio + slope * (sizes[at] - from.bytes)),
    });
  }
  return curve;
}
