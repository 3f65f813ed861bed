// The split with the lowest total cost, by dynamic programming, as in mPart (Byrne 2018, 3.2) and
// pRedis (Pan 2019, 3.3). It assumes nothing of a curve's shape, so it is right on cliffs too.
import { missRatioAt } from '../curve';
import { type FullDemand, shareOut } from './demand';
import { sum } from '../../base/sum';

const FEWEST_UNITS = 512;
const MOST_UNITS = 2048;

// With many tenants, each tries at most about this many sizes, so that the time stays bounded.
const SIZES_FOR_ALL = 16_384;

interface Offer {
  units: number;
  cost: number;
}

// The sizes above its minimum worth giving a tenant: each saves at least a set part of what it can.
function offersOf(
  demand: FullDemand,
  units: number,
  unitBytes: number,
  mostOffers: number,
): Offer[] {
  const { curve, weight, min, max } = demand;
  const costAt = (size: number): number =>
    weight * missRatioAt(curve, Math.min(max, min + size * unitBytes));
  const offers = [{ units: 0, cost: costAt(0) }];
  const lowest = costAt(units);
  const leastSaving = mostOffers >= units ? 0 : (offers[0].cost - lowest) / mostOffers;
  for (let size = 1; size <= units && offers[offers.length - 1].cost > lowest; size++) {
    const last = offers[offers.length - 1];
    const cost = costAt(size);
    const isWorthIt = last.cost - cost > leastSaving || size >= 1.5 * last.units || cost <= lowest;
    if (cost < last.cost && isWorthIt) offers.push({ units: size, cost });
  }
  return offers;
}

export function partitionOptimally(demands: readonly FullDemand[], bytes: number): number[] {
  const units = Math.min(MOST_UNITS, Math.max(FEWEST_UNITS, 16 * demands.length));
  const unitBytes = (bytes - sum(demands.map(({ min }) => min))) / units;

  // best[j]: the lowest cost of the tenants so far within j units.
  let best = new Float64Array(units + 1);
  const choices = demands.map((demand) => {
    const next = new Float64Array(units + 1).fill(Infinity);
    const chosen = new Uint16Array(units + 1);
    for (const offer of offersOf(demand, units, unitBytes, SIZES_FOR_ALL / demands.length)) {
      const { units: size, cost: own } = offer;
      for (let total = size; total <= units; total++) {
        const cost = best[total - size] + own;
        if (cost < next[total]) {
          next[total] = cost;
          chosen[total] = size;
        }
      }
    }
    best = next;
    return chosen;
  });

  const needs = new Array<number>(demands.length);
  for (let at = demands.length - 1, left = units; at >= 0; left -= choices[at--][left]) {
    needs[at] = Math.min(demands[at].max, demands[at].min + choices[at][left] * unitBytes);
  }
  // Spare memory goes to each in proportion to what it needs.
  const atLeastNeeds = demands.map((demand, at) => ({ ...demand, min: needs[at] }));
  return shareOut(atLeastNeeds, needs, bytes);
}
