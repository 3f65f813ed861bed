// MemSweeper (Seyri 2022, 3.2): pages move one at a time, from the tenant with the lowest score for
// its last page to the one with the highest score for more.
import { missRatioAt } from '../curve';
import type { FullDemand } from './demand';

const FEWEST_PAGES = 256;
const PAGES_PER_TENANT = 8;

// A move has to gain this much more than it loses, or noise would keep pages moving.
const MARGIN = 1.1;

/** A tenant's past, never reset. */
interface Standing {
  released: number;
  gained: number;
  /** Rounds since it last gained, from 1. */
  waited: number;
}

const NEWCOMER: Standing = { released: 1, gained: 1, waited: 1 };

/** The paper's formula 2. */
export function fairScore(
  utility: number,
  misses: number,
  pages: number,
  standing: Standing,
): number {
  return (utility * (standing.released / standing.gained) * misses * standing.waited) / pages;
}

interface Margins {
  missRatio: number;
  /** The best saving per page over any number of further pages: it sees past a plateau to a cliff. */
  gain: number;
  loss: number;
}

function marginsOf(
  { curve, min, max }: FullDemand,
  budget: number,
  page: number,
  bytes: number,
): Margins {
  const missRatio = missRatioAt(curve, budget);
  let gain = 0;
  for (
    let pages = 1;
    budget + pages * page <= Math.min(max, bytes);
    pages = Math.ceil(pages * 1.05)
  ) {
    gain = Math.max(gain, (missRatio - missRatioAt(curve, budget + pages * page)) / pages);
  }
  const loss = budget - page < min ? Infinity : missRatioAt(curve, budget - page) - missRatio;
  return { missRatio, gain, loss };
}

export class PageTrader {
  readonly #isFair: boolean;
  readonly #standings: Standing[] = [];

  constructor(isFair: boolean) {
    this.#isFair = isFair;
  }

  trade(demands: readonly FullDemand[], bytes: number, start: readonly number[]): number[] {
    const pages = Math.max(FEWEST_PAGES, PAGES_PER_TENANT * demands.length);
    const page = Math.floor(bytes / pages);
    const budgets = [...start];
    if (page === 0) return budgets;
    const margins = demands.map((demand, at) => marginsOf(demand, budgets[at], page, bytes));
    const standings = demands.map((_, at) => (this.#standings[at] ??= { ...NEWCOMER }));

    // A fair score is in ratios, so that a tenant's request rate buys it nothing.
    const score = (at: number, utility: number, standing: Standing): number =>
      this.#isFair && utility !== Infinity
        ? fairScore(utility, margins[at].missRatio, Math.max(1, budgets[at] / page), standing)
        : utility * (utility === Infinity ? 1 : demands[at].weight);

    const victors = new Set<number>();
    for (let moves = 0; moves < pages / 2; moves++) {
      const victor = highest(demands.length, (at) => score(at, margins[at].gain, standings[at]));
      const victim = highest(demands.length, (at) =>
        at === victor || victors.has(at) || !this.#mayTake(margins[victor], margins[at])
          ? -Infinity
          : -score(at, margins[at].loss, { ...standings[at], waited: 1 }),
      );
      if (victim < 0 || margins[victor].gain === 0) break;
      // A tenant's past decides its turn, but must not keep a gap open.
      const isWorthIt =
        score(victor, margins[victor].gain, NEWCOMER) >
        MARGIN * score(victim, margins[victim].loss, NEWCOMER);
      if (!isWorthIt) break;

      budgets[victor] += page;
      budgets[victim] -= page;
      standings[victor].gained++;
      standings[victim].released++;
      victors.add(victor);
      for (const at of [victor, victim])
        margins[at] = marginsOf(demands[at], budgets[at], page, bytes);
    }
    standings.forEach(
      (standing, at) => (standing.waited = victors.has(at) ? 1 : standing.waited + 1),
    );
    return budgets;
  }

  // Fairness never takes a page that is of use to a tenant who already misses more.
  #mayTake(victor: Margins, victim: Margins): boolean {
    const needsNoMore = victim.gain === 0 && victim.loss === 0;
    return !this.#isFair || needsNoMore || victim.missRatio + victim.loss < victor.missRatio;
  }
}

/** The position with the highest value, or -1 if all are -Infinity. */
function highest(count: number, valueOf: (position: number) => number): number {
  let [best, most] = [-1, -Infinity];
  for (let position = 0; position < count; position++) {
    const value = valueOf(position);
    if (value > most) [best, most] = [position, value];
  }
  return best;
}
