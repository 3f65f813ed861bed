import { checkChoice, checkFields, checkNumber, refuseArgument } from '../../base/checks';
import { type FullDemand, type Partitioner, checkDemands, costOf, shareOut } from './demand';
import { partitionOptimally } from './optimal';
import { PageTrader } from './scores';

export type PartitionStrategy = 'optimal' | 'fair' | 'greedy' | 'equal';

const STRATEGIES: readonly PartitionStrategy[] = ['optimal', 'fair', 'greedy', 'equal'];

// A new optimum has to save this share of the cost, so that budgets hold still under noise.
const LEAST_SAVING = 0.005;

type Aim = (demands: readonly FullDemand[], bytes: number, current: readonly number[]) => number[];

function equalShares(demands: readonly FullDemand[], bytes: number): number[] {
  return shareOut(demands, new Array<number>(demands.length).fill(1), bytes);
}

// It remembers its aim, not the budgets on the way there, so small steps still cross a cliff.
function aimOptimally(): Aim {
  let aim: number[] = [];
  return (demands, bytes) => {
    const best = partitionOptimally(demands, bytes);
    const kept = aim.length === demands.length ? shareOut(demands, aim, bytes) : best;
    return (aim = costOf(demands, best) < costOf(demands, kept) * (1 - LEAST_SAVING) ? best : kept);
  };
}

function aimFor(strategy: PartitionStrategy): Aim {
  if (strategy === 'optimal') return aimOptimally();
  if (strategy === 'equal') return equalShares;
  const trader = new PageTrader(strategy === 'fair');
  return (demands, bytes, current) => trader.trade(demands, bytes, current);
}

/** `stepLimit` is the most bytes by which one call changes a budget from its `current` value. */
export function createPartitioner(
  strategy: PartitionStrategy,
  options?: { stepLimit?: number | undefined },
): Partitioner {
  const aim = aimFor(checkChoice(strategy, 'strategy', STRATEGIES));
  const { stepLimit = Infinity } = checkFields(options, 'the options', ['stepLimit']);
  const limit = checkNumber(stepLimit, 'stepLimit', 1, Infinity);

  return (given, bytes, current) => {
    const demands = checkDemands(given, bytes);
    if (
      current !== undefined &&
      !(current?.length === demands.length && current.every(Number.isFinite))
    ) {
      refuseArgument('current', current, 'an array with a number for each demand');
    }
    if (demands.length === 0) return [];
    const start =
      current === undefined ? equalShares(demands, bytes) : shareOut(demands, current, bytes);
    const target = aim(demands, bytes, start);
    const largestChange = Math.max(...target.map((budget, at) => Math.abs(budget - start[at])));
    if (current === undefined || largestChange <= limit) return target;
    return start.map(
      (budget, at) => budget + Math.trunc(((target[at] - budget) * limit) / largestChange),
    );
  };
}
