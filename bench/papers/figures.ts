// What an experiment reports, and how runs with different seeds are shown together.
import { formatSpread, spreadOfRuns } from '../harness/runs';
import { formatNumber } from '../harness/table';

export interface Trial {
  /** Multiplies the numbers of keys and requests. At least 1. */
  scale: number;
  seed: number;
}

export interface Figure {
  label: string;
  /** What the paper reports, if it does. */
  paper?: string;
  /** Measured here with the paper's policy. */
  theirs: number;
  /** Measured here with ours in its place. */
  ours?: number | undefined;
  /** A share, unless this is set. */
  isNanos?: boolean;
  /** One disturbed run would move a mean of times, so they get their median and spread. */
  isTimed?: boolean;
}

export type Experiment = (trial: Trial) => Figure[] | Promise<Figure[]>;

export const HEADER = ['Paper', "The paper's policy", 'Ours'];

export const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

/** By what share `value` is less than `baseline`. */
export const below = (value: number, baseline: number): number => 1 - value / baseline;

function cellOf(values: readonly (number | undefined)[], { isNanos, isTimed }: Figure): string {
  const known = values.filter((value) => value !== undefined);
  if (known.length === 0) return '';
  const format = (value: number): string =>
    isNanos ? formatNumber(value) : formatNumber(100 * value, 1);
  const unit = isNanos ? '' : '%';
  if (isTimed) {
    const spread = spreadOfRuns(known);
    return `${format(spread.median)}${unit} (${formatSpread(spread, format)})`;
  }
  const figure = format(mean(known)) + unit;
  if (known.length === 1) return figure;
  return `${figure} ± ${format((Math.max(...known) - Math.min(...known)) / 2)}`;
}

export function rowsOf(runs: readonly Figure[][]): string[][] {
  return runs[0].map((figure, at) => [
    figure.label,
    figure.paper ?? '',
    ...(['theirs', 'ours'] as const).map((column) =>
      cellOf(
        runs.map((run) => run[at][column]),
        figure,
      ),
    ),
  ]);
}
