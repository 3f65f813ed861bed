// The experiments of the papers that tiercache builds on. Wang's 5.2.4.1 is the benchmark `tiers`.
import { checkChoice } from '#internal/base/checks';
import type { Benchmark } from '../harness/benchmark';
import { runAlone } from '../harness/isolate';
import { printTable, say } from '../harness/table';
import { type Experiment, type Figure, HEADER, rowsOf } from './figures';
import { fairness, mixedReads, randomReads, sequentialReads } from './memsweeper';
import { sixApplications } from './mpart';
import { dumpAndLoad, missLatency, penaltyClasses } from './partitioning';
import { adaptivePolicy, curveError, dynamicK } from './policies';
import { fastTierSize, fourTenants, shiftingHotSet, swappingSkew, twoTenants } from './tiering';
import { tailLatency, throughput } from './timing';

// The costly ones get two seeds, a workload with no randomness gets one, and the timed ones five.
const EXPERIMENTS: Record<string, [source: string, experiment: Experiment, seeds: number]> = {
  'two-tenants': ['Wang 5.2.4.2', twoTenants, 3],
  'four-tenants': ['Wang 5.2.4.2', fourTenants, 3],
  'hot-set': ['Wang 5.2.4.3', shiftingHotSet, 2],
  'swapped-skew': ['Wang 5.2.4.4', swappingSkew, 2],
  'fast-size': ['Wang 5.2.5', fastTierSize, 2],
  throughput: ['Wang 5.2.4.3, with an EMULATED slow tier', throughput, 5],
  'tail-latency': ['Wang 5.2.6, with an EMULATED slow tier', tailLatency, 5],
  mpart: ['Byrne 4.1', sixApplications, 3],
  random: ['Seyri 5.1', randomReads, 2],
  sequential: ['Seyri 5.2', sequentialReads, 1],
  mixed: ['Seyri 5.3', mixedReads, 2],
  fairness: ['Seyri 5.5', fairness, 2],
  dlru: ['Wang 3.2', dynamicK, 2],
  kredis: ['Wang 4.2.3', missLatency, 3],
  'curve-error': ['Pan 6.2', curveError, 3],
  'penalty-classes': ['Pan 6.3', penaltyClasses, 3],
  dump: ['Pan 6.4', dumpAndLoad, 2],
  adaptive: ['Shen 3.4.4', adaptivePolicy, 2],
};

/** Runs in a process of its own. */
export async function runSeeds({
  name,
  scale,
}: {
  name: string;
  scale: number;
}): Promise<Figure[][]> {
  const [, experiment, seeds] = EXPERIMENTS[name];
  const runs: Figure[][] = [];
  for (let seed = 1; seed <= seeds; seed++) runs.push(await experiment({ scale, seed }));
  return runs;
}

/** Prints a table for each. No names stand for all of them. */
export function runExperiments(names: readonly string[], scale: number): void {
  const known = Object.keys(EXPERIMENTS);
  for (const name of names) checkChoice(name, 'An experiment', known);
  if (scale < 1)
    say('Running at scale 1: below it, the tiers would be smaller than a tier can be.');
  say('Each figure is the mean over the seeds, ± half their range.');
  say('A timed figure is the median of the runs, with the lowest and highest in brackets.');
  for (const name of names.length > 0 ? names : known) {
    const trial = { name, scale: Math.max(1, scale) };
    const runs = runAlone({}, __filename, runSeeds.name, trial) as Figure[][];
    printTable([`${name}: ${EXPERIMENTS[name][0]}`, ...HEADER], rowsOf(runs));
  }
}

export const papers: Benchmark = {
  name: 'papers',
  summary: "the papers' experiments, with their policies and with ours",
  repeats: 1,
  run: ({ scale }) => runExperiments([], scale),
};
