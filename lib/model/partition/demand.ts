import { sum } from '../../base/sum';
import { checkFields, checkNumber, refuseArgument } from '../../base/checks';
import { rangeError } from '../../base/errors';
import { type Curve, checkCurve, missRatioAt } from '../curve';

/** What one tenant could do with memory. */
export interface Demand {
  curve: Curve;
  /** What a miss ratio of 1 would cost: its requests times the cost of a miss. 1 by default. */
  weight?: number | undefined;
  min?: number | undefined;
  max?: number | undefined;
}

export type FullDemand = Required<Demand>;

/** Gives each demand its bytes. Successive calls are successive decisions about the same tenants. */
export type Partitioner = (
  demands: readonly Demand[],
  bytes: number,
  current?: readonly number[],
) => number[];

const MOST_DEMANDS = 1024;

export function costOf(demands: readonly FullDemand[], budgets: readonly number[]): number {
  return sum(demands.map(({ curve, weight }, at) => weight * missRatioAt(curve, budgets[at])));
}

export function checkDemands(demands: unknown, bytes: number): FullDemand[] {
  if (!Array.isArray(demands) || demands.length > MOST_DEMANDS) {
    refuseArgument('demands', demands, `an array of at most ${MOST_DEMANDS}`);
  }
  checkNumber(bytes, 'bytes', 0, Number.MAX_SAFE_INTEGER);
  const checked = Array.from(demands, (demand, at): FullDemand => {
    const name = `demands[${at}]`;
    const {
      curve,
      weight = 1,
      min = 0,
      max = Infinity,
    } = checkFields(demand, name, ['curve', 'weight', 'min', 'max']);
    const least = checkNumber(min, `${name}.min`, 0, Number.MAX_SAFE_INTEGER);
    return {
      curve: checkCurve(curve, `${name}.curve`),
      weight: checkNumber(weight, `${name}.weight`, 0, 1e100),
      min: least,
      max: checkNumber(max, `${name}.max`, least, Infinity),
    };
  });
  const reserved = sum(checked.map(({ min }) => min));
  if (reserved <= bytes) return checked;
  throw rangeError(
    'ERR_TIERCACHE_INVALID_BOUNDS',
    `The minimums come to ${reserved} bytes, over the ${bytes} to share. Lower one.`,
  );
}

/** Budgets in proportion to `shares`, as far as the bounds allow, that together take `bytes`. */
export function shareOut(
  demands: readonly FullDemand[],
  shares: readonly number[],
  bytes: number,
): number[] {
  const isWithinBounds = demands.every(
    ({ min, max }, at) => shares[at] >= min && shares[at] <= max,
  );
  if (isWithinBounds && sum(shares) === bytes) return shares.map(Math.floor);
  // A share of nothing still gets what the others' maximums leave.
  const least = Math.max(...shares, 1) * 1e-9;
  const budgetsAt = (factor: number): number[] =>
    demands.map(({ min, max }, at) =>
      Math.min(max, Math.max(min, Math.max(least, shares[at]) * factor)),
    );
  let [low, high] = [0, bytes / least];
  for (let halving = 0; halving < 100; halving++) {
    const middle = (low + high) / 2;
    if (sum(budgetsAt(middle)) <= bytes) low = middle;
    else high = middle;
  }
  return budgetsAt(low).map((budget) => Math.floor(budget + 1e-3));
}
