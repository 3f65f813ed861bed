// Sizes a cache: curves from miniature runs choose the split, and one more run predicts its result.
import { rangeError } from '../../base/errors';
import { type Curve, missRatioAt } from '../../model/curve';
import type { FullDemand } from '../../model/partition/demand';
import { sum } from '../../base/sum';
import { partitionOptimally } from '../../model/partition/optimal';
import { MIN_TIER_BYTES } from '../../options/cache';
import type { Layout, Miniature, Outcome } from './miniature';

interface Goal {
  /** One of these two. */
  budget?: number;
  hitRatio?: number;
  /** The size of the fast tier, or else the share of hits that it should serve. */
  fast?: number;
  fastHits: number;
  /** The plain bytes that each byte of the slow tier holds. */
  slowRatio: number;
  /** By tenant. */
  missCosts: readonly number[];
}

export interface Sizing extends Layout {
  /** The plain bytes that each budget holds. */
  plainBudgets: readonly number[];
  outcomes: Outcome[];
}

const MIB = 2 ** 20;
const INDEX_BYTES_PER_ENTRY = 13;

// Of the largest size that matters to a tenant.
const CURVE_POINTS = [1 / 64, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1];

// Slots are rounded up, and slabs partly used.
const SLACK = 1.15;

const roundUp = (bytes: number): number =>
  Math.max(MIN_TIER_BYTES, Math.ceil(bytes / (MIB / 4)) * (MIB / 4));

/** The least size up to `most` that is enough, to within `tolerance` of itself. */
function leastSize(most: number, tolerance: number, isEnough: (bytes: number) => boolean): number {
  if (isEnough(MIN_TIER_BYTES)) return MIN_TIER_BYTES;
  let [low, high] = [MIN_TIER_BYTES, most];
  while (high > low * (1 + tolerance)) {
    const middle = roundUp(Math.sqrt(low * high));
    if (middle >= high) break;
    if (isEnough(middle)) high = middle;
    else low = middle;
  }
  return high;
}

export class Planner {
  readonly #miniature: Miniature;
  readonly #goal: Goal;
  readonly #entryBytes: number;
  readonly #everything: number;
  readonly #curves: Curve[];

  constructor(
    miniature: Miniature,
    goal: Goal,
    readonly onRun: () => void,
  ) {
    this.#miniature = miniature;
    this.#goal = goal;
    const footprints = miniature.footprints();
    const bytes = sum(footprints.map((own) => own.bytes));
    this.#entryBytes = bytes / sum(footprints.map(({ entries }) => entries)) || 1;
    this.#everything = roundUp(bytes * SLACK + MIB);
    this.#curves = footprints.map((own, tenant) =>
      this.#curveOf(
        tenant,
        Math.min(own.bytes * SLACK + 1, (goal.budget ?? Infinity) * goal.slowRatio),
      ),
    );
  }

  plan(): Sizing {
    const { budget, hitRatio = 0 } = this.#goal;
    if (budget !== undefined) return this.#try(budget);
    let best = this.#try(this.#everything);
    if (this.#hitRatioOf(best) < hitRatio) {
      throw rangeError(
        'ERR_TIERCACHE_INVALID_OPTION',
        `No size reaches a hit rate of ${hitRatio}: with room for everything, this trace gets ${this.#hitRatioOf(best).toFixed(3)}, as first requests miss. Ask for less, or use a longer trace.`,
      );
    }
    leastSize(this.#everything, 0.04, (bytes) => {
      const sizing = this.#try(bytes);
      if (this.#hitRatioOf(sizing) >= hitRatio) best = sizing;
      return best === sizing;
    });
    return best;
  }

  #curveOf(tenant: number, most: number): Curve {
    const curve = [{ bytes: 0, missRatio: 1 }];
    for (const bytes of CURVE_POINTS.map((share) => share * most)) {
      const { missRatio } = this.#run({ fast: bytes, slow: 0, budgets: [] }, tenant)[tenant];
      curve.push({ bytes, missRatio: Math.min(missRatio, curve[curve.length - 1].missRatio) });
    }
    return curve;
  }

  #run(layout: Layout, only?: number): Outcome[] {
    this.onRun();
    return this.#miniature.run(layout, only);
  }

  #hitRatioOf({ outcomes }: Sizing): number {
    const { reads } = this.#miniature;
    return 1 - sum(outcomes.map(({ missRatio }, tenant) => missRatio * reads[tenant])) / sum(reads);
  }

  #split(
    bytes: number,
    weightOf: (tenant: number) => number,
    maximums?: readonly number[],
  ): number[] {
    // Even a tenant that saves nothing gets a little, as the cache itself would give it.
    const demands = this.#curves.map((curve, tenant): FullDemand => {
      const max = maximums?.[tenant] ?? Infinity;
      return {
        curve,
        weight: this.#miniature.reads[tenant] * weightOf(tenant),
        min: Math.min(max, bytes / 100 / this.#curves.length),
        max,
      };
    });
    return partitionOptimally(demands, bytes);
  }

  #fastSize(total: number, budgets: readonly number[]): number {
    const hitsIn = (sizes: readonly number[]): number =>
      sum(
        sizes.map(
          (size, tenant) =>
            (1 - missRatioAt(this.#curves[tenant], size)) * this.#miniature.reads[tenant],
        ),
      );
    const wanted = hitsIn(budgets) * this.#goal.fastHits;
    const forEntries = leastSize(
      total,
      0.02,
      (bytes) => hitsIn(this.#split(bytes, () => 1, budgets)) >= wanted,
    );
    // The index of the slow tier's entries is in the fast tier too.
    return roundUp(
      forEntries +
        ((Math.min(total, this.#everything) - forEntries) / this.#entryBytes) *
          INDEX_BYTES_PER_ENTRY,
    );
  }

  /** The same cache in plain bytes, which the curves and the miniature count. */
  #plainLayout(total: number, fast: number): Layout {
    const slow = Math.round((total - fast) * this.#goal.slowRatio);
    return {
      fast,
      slow,
      budgets: this.#split(fast + slow, (tenant) => this.#goal.missCosts[tenant]),
    };
  }

  #wantedFast(total: number): number {
    const neededWith = (fast: number): number => {
      const { slow, budgets } = this.#plainLayout(total, fast);
      return this.#fastSize(fast + slow, budgets);
    };
    if (this.#goal.slowRatio === 1) return neededWith(total);
    // With compression, what the cache holds depends on the size that is sought.
    return leastSize(total, 0.02, (fast) => fast >= neededWith(fast));
  }

  #realBudgets({ fast, budgets }: Layout): readonly number[] {
    const { slowRatio } = this.#goal;
    if (slowRatio === 1) return budgets;
    return this.#split(fast, () => 1, budgets).map((inFast, tenant) =>
      Math.floor(inFast + (budgets[tenant] - inFast) / slowRatio),
    );
  }

  #try(total: number): Sizing {
    const wanted = this.#goal.fast ?? (this.#goal.fastHits === 1 ? total : this.#wantedFast(total));
    const fast = total - wanted < MIN_TIER_BYTES ? total : wanted;
    const plain = this.#plainLayout(total, fast);
    return {
      fast,
      slow: total - fast,
      budgets: this.#realBudgets(plain),
      plainBudgets: plain.budgets,
      outcomes: this.#run(plain),
    };
  }
}
