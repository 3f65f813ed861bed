// Decides the budgets. It divides the whole cache by miss cost, and then the fast tier by the
// slow-tier hits saved.
import { type Curve, missRatioAt } from '../model/curve';
import { resistLoops } from '../model/loop-resistance';
import type { FullDemand, Partitioner } from '../model/partition/demand';
import { sum } from '../base/sum';
import { type PartitionStrategy, createPartitioner } from '../model/partition/partitioner';
import type { Decision, Survey, SurveyedPool } from '../addon/calls/modelling';
import type { ModelSettings } from '../options/partition';
import { inPlainBytes, inRealBytes, plainBytesIn } from './compression';
import type { PoolModel } from './pool-model';

// Shared equally whatever the curves say, so that a tenant that wakes up has somewhere to start.
const FLOOR_SHARE = 0.01;

// Below this a measured cost is the cache's own time, and its differences are noise.
const LEAST_MEASURED_COST = 0.02;

// The mover keeps 2% to 5% free.
const FILLED_SHARE = 0.965;

/** The bytes that tenants can fill, which `maxEntries` may limit before memory does. */
export function capacityOf(survey: Survey): number {
  const { fastBytes, slowBytes, maxEntries } = survey;
  const entries = sum(survey.pools.map((pool) => pool.entries));
  const meanBytes =
    entries === 0 ? Infinity : sum(survey.pools.map(({ bytes }) => bytes)) / entries;
  return Math.floor(Math.min(fastBytes + slowBytes, maxEntries * meanBytes));
}

// A tenant whose cost is not known yet is taken to be like the others.
function missCostsOf(pools: readonly SurveyedPool[]): number[] {
  const costs = pools.map(({ missCost, isCostHinted }) =>
    missCost === 0 || isCostHinted ? missCost : Math.max(missCost, LEAST_MEASURED_COST),
  );
  const known = costs.filter((cost) => cost > 0);
  return costs.map((cost) => cost || sum(known) / known.length || 1);
}

// A tenant's `min` is not applied to its penalty classes, since it holds for their sum. The engine
// enforces that itself.
function boundsOf(pools: readonly SurveyedPool[], bytes: number): { min: number; max: number }[] {
  const floor = (bytes * FLOOR_SHARE) / pools.length;
  const bounds = pools.map(({ min, max, fixedBudget, hasPenaltyClasses }) => {
    if (hasPenaltyClasses)
      return { min: Math.min(floor, max), max: Math.min(max, fixedBudget || Infinity) };
    const least = Math.min(max, Math.max(min, fixedBudget || floor));
    return { min: least, max: fixedBudget ? least : max };
  });
  const excess = Math.max(1, sum(bounds.map(({ min }) => min)) / bytes);
  return bounds.map(({ min, max }) => ({ min: Math.floor(min / excess), max }));
}

// Budgets count the memory that is kept free too.
function inBudgetBytes(curve: Curve, filledShare: number): Curve {
  return curve.map(({ bytes, missRatio }) => ({ bytes: bytes / filledShare, missRatio }));
}

export class Budgeter {
  readonly #settings: ModelSettings;
  readonly #background: boolean;
  readonly #givenCurves: Map<string, Curve>;
  #ids: string = '';
  #partitioners?: { whole: Partitioner; fast: Partitioner };
  /** The last decision, by tenant id. */
  #current: Map<number, number> = new Map();

  constructor(settings: ModelSettings, background: boolean) {
    this.#background = background;
    this.#settings = settings;
    this.#givenCurves = new Map(settings.curves);
  }

  decide(survey: Survey, models: readonly PoolModel[]): Decision[] {
    const pools = models.map(({ pool }) => pool);
    const { whole, fast } = this.#partitionersFor(pools);
    const bytes = capacityOf(survey);
    const isWatermarked = this.#background && bytes === survey.fastBytes + survey.slowBytes;
    const costs = missCostsOf(pools);
    const bounds = boundsOf(pools, bytes);

    const given = pools.map(({ name, hasPenaltyClasses }) =>
      hasPenaltyClasses ? undefined : this.#givenCurves.get(name),
    );
    // Models count plain bytes, as the fast tier does. Budgets and given curves count real ones.
    const lruCurves = models.map((model, at) =>
      given[at] ? inPlainBytes(given[at], pools[at]) : model.lru.curve(),
    );
    const rates = models.map(({ rate }, at) => Math.max(rate, given[at] ? 1 : 0));
    const demands = models.map((model, at): FullDemand => ({
      curve: inBudgetBytes(
        given[at] ?? inRealBytes(model.forecast(lruCurves[at]), pools[at]),
        isWatermarked ? FILLED_SHARE : 1,
      ),
      weight: rates[at] * (this.#settings.objective === 'cost' ? costs[at] : 1),
      ...bounds[at],
    }));
    // Under a step limit a new tenant starts from 0, or the others' budgets would drop by more than
    // a step.
    const isStepped = this.#settings.stepLimit !== null && this.#current.size > 0;
    const current = pools.map(
      ({ id, budget }) => this.#current.get(id) ?? (isStepped ? 0 : budget),
    );
    const budgets = whole(demands, bytes, current);
    this.#current = new Map(pools.map(({ id }, at) => [id, budgets[at]]));

    // The fast tier is divided by hits, as the `auto` placement does. A tenant gains nothing from
    // more of it than its whole budget.
    const fastFloor = (survey.fastBytes * FLOOR_SHARE) / pools.length;
    const fastDemands = budgets.map((budget, at): FullDemand => ({
      curve: levelOff(resistLoops(lruCurves[at]), budget),
      weight: rates[at],
      min: Math.floor(Math.min(fastFloor, budget)),
      max: budget,
    }));
    const fastBudgets = survey.slowBytes > 0 ? fast(fastDemands, survey.fastBytes) : [];

    // The engine takes 0 for undecided.
    return models.map((model, at) => ({
      id: pools[at].id,
      budget: Math.max(1, budgets[at]),
      fastBudget: survey.slowBytes > 0 ? Math.max(1, fastBudgets[at]) : 0,
      samples: model.bestSamples(plainBytesIn(budgets[at], pools[at])),
    }));
  }

  // Partitioners remember tenants by position, so they start anew when the tenants change.
  #partitionersFor(pools: readonly SurveyedPool[]): {
    whole: Partitioner;
    fast: Partitioner;
  } {
    const ids = String(pools.map(({ id }) => id));
    if (this.#partitioners === undefined || ids !== this.#ids) {
      const { strategy, stepLimit } = this.#settings;
      this.#ids = ids;

      this.#partitioners = {
        whole: createPartitioner(strategy as PartitionStrategy, {
          stepLimit: stepLimit ?? undefined,
        }),
        fast: createPartitioner('optimal'),
      };
    }
    return this.#partitioners;
  }
}

function levelOff(curve: Curve, bytes: number): Curve {
  return [
    ...curve.filter((point) => point.bytes < bytes),
    { bytes, missRatio: missRatioAt(curve, bytes) },
  ];
}
