// Turns cancel a machine's drift, but not the luck of a process: where its pages lie, and what V8
// compiled. So a run starts fresh processes, and a figure is the median of several runs.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type Launch, median, runAlone } from './isolate';
import { speedOf } from './pairs';
import { CAN_FREEZE, runRelay } from './relay';
import { formatNumber, formatRatio } from './table';

/** Of one figure from each run. */
export interface Spread {
  median: number;
  lowest: number;
  highest: number;
}

type Measure<Trial, Result> = (trial: Trial) => Result | Promise<Result>;
type Format = (value: number) => string;

export function spreadOfRuns(figures: readonly number[]): Spread {
  return { median: median(figures), lowest: Math.min(...figures), highest: Math.max(...figures) };
}

/** Divides each run's figure by the other subject's from the same run. */
export function ratioOfRuns(dividends: readonly number[], divisors: readonly number[]): Spread {
  return spreadOfRuns(dividends.map((figure, run) => figure / divisors[run]));
}

/**
 * A subject's speed as a share of the baseline's, from the times of the turns in each run. A run
 * counts by its median pair of turns, or by its total time, which includes rare long stalls.
 */
export function speedOfRuns(
  subject: readonly (readonly number[])[],
  baseline: readonly (readonly number[])[],
  by: 'median' | 'overall' = 'median',
): Spread {
  return spreadOfRuns(subject.map((turns, run) => speedOf(turns, baseline[run])[by]));
}

/** Such as "0.58 to 0.71". It has a column of its own, so that the median stays a number in JSON. */
export function formatSpread(
  { lowest, highest }: Spread,
  format: Format = (value): string => formatNumber(value, 2),
): string {
  return `${format(lowest)} to ${format(highest)}`;
}

/** Two cells, such as "0.64×" and "0.58 to 0.71". */
export function ratioCells(ratio: Spread): [median: string, spread: string] {
  return [formatRatio(ratio.median), formatSpread(ratio)];
}

export const SPEED_HEADER: readonly string[] = ['Speed', 'Spread', 'By total time'];

/** The cells under `SPEED_HEADER`. */
export function speedCells(...turns: [subject: number[][], baseline: number[][]]): string[] {
  const overall = speedOfRuns(...turns, 'overall');
  return [...ratioCells(speedOfRuns(...turns)), formatRatio(overall.median)];
}

/** Two cells for any other figure. */
export function figureCells(
  figure: Spread,
  format: Format = formatNumber,
): [median: string, spread: string] {
  return [format(figure.median), formatSpread(figure, format)];
}

/**
 * Gives `runOnce` the trials in another order for each run, and takes its results in that order.
 * Returns them by trial, as first given, and then by run.
 */
export function rotateRuns<Trial, Result>(
  trials: readonly Trial[],
  runs: number,
  runOnce: (rotated: Trial[]) => Result[],
): Result[][] {
  const results = trials.map((): Result[] => []);
  for (let run = 0; run < runs; run++) {
    const order = trials.map((_, place) => (run + place) % trials.length);
    runOnce(order.map((at) => trials[at])).forEach((result, place) =>
      results[order[place]].push(result),
    );
  }
  return results;
}

/**
 * Each trial has a process, and they follow each other: for figures that drift does not touch.
 * Here and below, `file` must export `measure` under its own name, and results are `[trial][run]`.
 */
export function runsAlone<Trial, Result>(
  file: string,
  measure: Measure<Trial, Result>,
  trials: readonly Trial[],
  runs: number,
  launch: Launch = {},
): Result[][] {
  return rotateRuns(trials, runs, (rotated) =>
    rotated.map((trial) => runAlone(launch, file, measure.name, trial) as Result),
  );
}

/** One process takes all the trials of a run, and returns a result for each, as `timeTurns` does. */
export function runsTogether<Trial, Result>(
  file: string,
  measure: Measure<Trial[], Result[]>,
  trials: readonly Trial[],
  runs: number,
  launch: Launch = {},
): Result[][] {
  return rotateRuns(
    trials,
    runs,
    (rotated) => runAlone(launch, file, measure.name, rotated) as Result[],
  );
}

interface Relay {
  file: string;
  exportName: string;
  trials: unknown[];
  launch: Launch;
}

/** A relay waits for signals, which takes an event loop, so it is directed from a process of its own. */
export function directRelay({ file, exportName, trials, launch }: Relay): Promise<unknown[]> {
  const exported = createRequire(__filename)(file) as Record<string, Measure<unknown, unknown>>;
  return runRelay(file, exported[exportName], trials, readFileSync(0), launch);
}

/**
 * Each trial has a process, and they take turns as in `runRelay`: `measure` calls `timeFrozenTurns`
 * or `endTurn`, and finds `input` on its standard input. Where processes cannot be frozen, they
 * follow each other instead.
 */
export function runsInRelay<Trial, Result>(
  file: string,
  measure: Measure<Trial, Result>,
  trials: readonly Trial[],
  runs: number,
  launch: Launch = {},
  input: Uint8Array = new Uint8Array(),
): Result[][] {
  return rotateRuns(trials, runs, (rotated) => {
    if (!CAN_FREEZE)
      return rotated.map((trial) => runAlone(launch, file, measure.name, trial, input) as Result);
    const relay: Relay = { file, exportName: measure.name, trials: rotated, launch };
    return runAlone({}, __filename, directRelay.name, relay, input) as Result[];
  });
}
