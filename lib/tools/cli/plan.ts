// `tiercache plan`: how much memory traces need, how much of it can be slow, and who should get it.
import { type Command, Option } from 'commander';
import { Miniature } from '../planning/miniature';
import { Planner, type Sizing } from '../planning/planner';
import { sizeOf } from '../planning/request';
import { Workload, type WorkloadOptions } from '../planning/workload';
import { TierCacheError, describe, typeError } from '../../base/errors';
import { sum } from '../../base/sum';
import { type CompressionFlags, takesCompression } from './compression';
import { numberWithin, readsTraces, tierSize } from './flags';
import { type PlanReport, type Prediction, formatOptions, formatPlan } from './plan-report';
import { readWithProgress, withProgress } from './progress';
import { type FileReading, printReadings, readingsOf } from './readings';
import { USUAL_VALUE_BYTES } from './sizing';
import { printJson } from './terminal';

const HIT_MILLISECONDS = 0.0004;
const USUAL_MISS_COST = 1;

// About what a record of some hundred bytes takes to decompress.
const DECOMPRESS_NANOSECONDS = 500;

const EXAMPLES = `
Give --budget or --hit-rate. Where a trace has no sizes, values take 256 bytes.

Examples:
  tiercache plan trace.csv --hit-rate 95%
  tiercache plan users.csv pages.csv --budget 1GiB --miss-cost users=2 --miss-cost pages=40
  tiercache plan trace.csv --budget 1GiB --fast 256MiB --json > plan.json`;

interface PlanFlags extends WorkloadOptions, CompressionFlags {
  budget?: number;
  hitRate?: number;
  fast?: number;
  fastHits: number;
  slowLatency: number;
  /** The name is empty for the cost of all the others. */
  missCost?: [name: string, cost: number][];
  valueSize?: number;
  json?: boolean;
}

function refuse(message: string): never {
  throw typeError('ERR_TIERCACHE_INVALID_OPTION', message);
}

function addMissCost(text: string, earlier: [string, number][] = []): [string, number][] {
  const at = text.lastIndexOf('=');
  return [
    ...earlier,
    [text.slice(0, Math.max(0, at)), numberWithin(1e-6, 1e9)(text.slice(at + 1))],
  ];
}

function missCostsOf({ tenants }: Workload, { missCost }: PlanFlags): number[] {
  const costs = new Map(missCost);
  const unknown = [...costs.keys()].find((name) => name !== '' && !tenants.includes(name));
  if (unknown !== undefined)
    refuse(
      `--miss-cost names ${describe(unknown)}, but the tenants are ${tenants.slice(0, 20).map(describe).join(', ')}.`,
    );
  return tenants.map((name) => costs.get(name) ?? costs.get('') ?? USUAL_MISS_COST);
}

function buildReport(
  sizing: Sizing,
  workload: Workload,
  reads: readonly number[],
  flags: PlanFlags,
): PlanReport {
  const costs = missCostsOf(workload, flags);
  const compressRatio = sizing.slow > 0 ? flags.compressRatio : undefined;
  const tenants = sizing.outcomes.map(({ missRatio, slowHitRatio }, at) => ({
    name: workload.tenants[at],
    reads: reads[at],
    missCost: costs[at],
    budget: Math.max(1, sizing.budgets[at]),
    plainBudget: compressRatio && Math.max(1, sizing.plainBudgets[at]),
    hitRatio: 1 - missRatio,
    fastHitRatio: 1 - missRatio - slowHitRatio,
    slowHitRatio,
    latency: HIT_MILLISECONDS + (slowHitRatio * flags.slowLatency) / 1e6 + missRatio * costs[at],
  }));
  const mean = (field: keyof Prediction): number =>
    sum(tenants.map((tenant) => tenant[field] * tenant.reads)) / sum(reads);
  return {
    fast: sizing.fast,
    slow: sizing.slow,
    compressRatio,
    valueSize: flags.valueSize ?? null,
    hitRatio: mean('hitRatio'),
    fastHitRatio: mean('fastHitRatio'),
    slowHitRatio: mean('slowHitRatio'),
    latency: mean('latency'),
    tenants,
  };
}

async function plan(
  paths: string[],
  flags: PlanFlags,
): Promise<PlanReport & { readings: FileReading[] }> {
  const { budget, hitRate, fast, fastHits } = flags;
  if (budget === undefined && hitRate === undefined)
    refuse('Give --budget, such as 1GiB, or --hit-rate, such as 95%.');
  if ((fast ?? 0) > (budget ?? Infinity))
    refuse('--fast is more than --budget, which holds both tiers.');
  const workload = new Workload(paths, flags);
  const miniature = new Miniature(workload.sampleRates);
  await readWithProgress(workload, (request) =>
    miniature.add(request, sizeOf(request, flags.valueSize, USUAL_VALUE_BYTES)),
  );
  const readings = readingsOf(workload, { fixed: flags.valueSize, usual: USUAL_VALUE_BYTES });
  printReadings(readings);
  if (sum(miniature.reads) === 0)
    throw new TierCacheError(
      'ERR_TIERCACHE_INVALID_TRACE',
      `${paths.join(', ')}: There are no reads to plan for. Try --lookups.`,
    );

  const goal = {
    budget,
    hitRatio: hitRate,
    fast,
    fastHits,
    slowRatio: flags.compressRatio ?? 1,
    missCosts: missCostsOf(workload, flags),
  };
  let runs = 0;
  const sizing = await withProgress((show) =>
    new Planner(miniature, goal, () =>
      show(`${++runs} sizes tried`, runs / (runs + 8 * workload.tenants.length)),
    ).plan(),
  );
  const workingSet = Math.round(sum(miniature.footprints().map(({ bytes }) => bytes)));
  return { ...buildReport(sizing, workload, miniature.reads, flags), workingSet, readings };
}

export function registerPlan(program: Command): void {
  takesCompression(readsTraces(program.command('plan')), { slowLatency: DECOMPRESS_NANOSECONDS })
    .description('size the tiers and tenants for traces, and predict the result')
    .addOption(
      new Option('--budget <size>', 'the memory of both tiers')
        .argParser(tierSize('--budget'))
        .conflicts('hitRate'),
    )
    .option(
      '--hit-rate <share>',
      'find the least memory for this, such as 0.95 or 95%',
      numberWithin(0, 1),
    )
    .option(
      '--miss-cost <[tenant=]ms>',
      'what a miss costs; repeat it for each tenant (default: 1)',
      addMissCost,
    )
    .option('--fast <size>', 'the fast tier, if it is given', tierSize('--fast'))
    .option(
      '--fast-hits <share>',
      'else about this share of hits is to be fast; 1 gives one tier',
      numberWithin(0, 1),
      0.8,
    )
    .option('--slow-latency <ns>', 'what a slow hit takes longer', numberWithin(0, 1e9), 150)
    .option('--json', 'print one JSON object')
    .addHelpText('after', EXAMPLES)
    .action(async (paths: string[], flags: PlanFlags) => {
      const report = await plan(paths, flags);
      if (flags.json) printJson({ ...report, code: formatOptions(report) });
      else console.log(formatPlan(report));
    });
}
