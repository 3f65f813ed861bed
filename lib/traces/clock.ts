// The times of a trace: their forms and units, and whether they run forwards.
import { describe } from '../base/errors';
import type { Unit } from './column-names';
import { TraceFault } from './fault';
import { decimalOrNaN } from './fields';
import type { ReadingNotes } from './reading-notes';

const YEAR_FIRST = /^\d{4}([-/])\d\d\1\d\d(?:$|[T ]\d)/;
const LOG_DATE =
  /^\[?(\d\d)\/([A-Z][a-z]{2})\/(\d{4}):(\d\d:\d\d:\d\d(?:\.\d+)?(?: [+-]\d{4})?)]?$/;

// As a Unix time, only one of these gives a likely date.
const LIKELY_UNITS = [
  { below: 1e11, name: 'seconds', factor: 1000 },
  { below: 1e14, name: 'milliseconds', factor: 1 },
  { below: 1e17, name: 'microseconds', factor: 1e-3 },
  { below: 1e19, name: 'nanoseconds', factor: 1e-6 },
];

// Loggers buffer, and log slow requests late. So many rows in a row, so far behind, are neither.
const MOST_LAG = 5 * 60_000;
const MOST_LAGGING_ROWS = 20;
const MOST_TIMELINES = 1024;

// A spreadsheet counts days from 1900, so these are the years 1995 to 2064.
const SPREADSHEET_DAYS = [35_000, 60_000];
const SECONDS_A_DAY = 86_400;

/** Of one tenant, since a file may hold one tenant's requests after another's. */
interface Timeline {
  first: number;
  previous: number;
  /** The latest that two rows in a row have reached, so that one stray time does not count. */
  reached: number;
  forwards: number;
  backwards: number;
  laggingRows: number;
}

function dateOf(text: string): number {
  if (YEAR_FIRST.test(text)) return Date.parse(text);
  return LOG_DATE.test(text) ? Date.parse(text.replace(LOG_DATE, '$1 $2 $3 $4')) : NaN;
}

export class Clock {
  readonly #notes: ReadingNotes;
  readonly #timelines: Map<string | undefined, Timeline> = new Map();
  #guessedUnit?: Unit;
  #shortestTtl: number = Infinity;
  #largestStepBack: number = 0;
  readonly #days = { isPossible: true, fine: 0, onWholeSeconds: 0, least: Infinity, most: 0 };

  constructor(notes: ReadingNotes) {
    this.#notes = notes;
  }

  /** Milliseconds, or NaN. */
  tryToRead(field: string, unit: Unit | undefined): number {
    const number = decimalOrNaN(field);
    if (Number.isNaN(number)) return dateOf(field.trim());
    const likely = LIKELY_UNITS.find(({ below }) => number < below);
    if (likely === undefined) return NaN;
    const { factor } = unit ?? (this.#guessedUnit = likely);
    return factor < 1 ? number / Math.round(1 / factor) : number * factor;
  }

  read(field: string, unit: Unit | undefined): number {
    const time = this.tryToRead(field, unit);
    if (Number.isNaN(time))
      throw new TraceFault(
        `The time is ${describe(field)}. It must be an ISO date such as 2024-03-09T17:05:00Z, a log's date such as 09/Mar/2024:17:05:00 +0000, or seconds or a Unix time in plain digits.`,
      );
    if (unit === undefined && this.#days.isPossible) this.#weighAsDays(field, time / 1000);
    return time;
  }

  /** Takes the times in the file's order. */
  follow(time: number, ttl: number, tenant?: string): void {
    if (ttl > 0 && ttl < this.#shortestTtl) this.#shortestTtl = ttl;
    const line = this.#timelines.get(tenant);
    if (line === undefined) {
      const start = { first: time, previous: time, reached: -Infinity };
      if (this.#timelines.size < MOST_TIMELINES)
        this.#timelines.set(tenant, { ...start, forwards: 0, backwards: 0, laggingRows: 0 });
      return;
    }
    if (time > line.previous) line.forwards++;
    if (time < line.previous) {
      line.backwards++;
      this.#largestStepBack = Math.max(this.#largestStepBack, line.previous - time);
    }
    line.reached = Math.max(line.reached, Math.min(time, line.previous));
    line.previous = time;
    line.laggingRows = line.reached - time > MOST_LAG ? line.laggingRows + 1 : 0;
    if (line.laggingRows >= MOST_LAGGING_ROWS && this.#shortestTtl < Infinity)
      throw new TraceFault(
        `Time runs backwards: this row is ${Math.round((line.reached - time) / 1000)} seconds before an earlier one. Sort the rows, oldest first.`,
      );
  }

  /** `hasWrites` tells whether the order of the rows matters even without lifetimes. */
  finish(hasWrites: boolean): void {
    const hasLifetimes = this.#shortestTtl < Infinity;
    const total = (count: (line: Timeline) => number): number =>
      [...this.#timelines.values()].reduce((sum, line) => sum + count(line), 0);
    const backwards = total((line) => line.backwards);
    const lost = total((line) => line.first - line.previous);
    const forwards = total((line) => line.forwards);
    // In a file that is only untidy, one step back is as large as all the time that it loses.
    const isReversed =
      forwards === 0
        ? lost > 2 * this.#largestStepBack || lost >= Math.max(MOST_LAG / 5, this.#shortestTtl)
        : backwards > forwards && lost > 2 * this.#largestStepBack * this.#timelines.size;
    if (isReversed && (hasLifetimes || hasWrites))
      throw new TraceFault(
        'Time runs backwards. Sort the rows, oldest first. If that column is no time, give --time-column none.',
      );
    if (isReversed) this.#notes.assume('Time runs backwards, but rows are taken as they come.');
    if (!hasLifetimes) return;
    this.#checkDays();
    if (this.#guessedUnit) this.#notes.assume(`Times are in ${this.#guessedUnit.name}.`);
    if (backwards > 0)
      this.#notes.assume(
        `Rows are taken as they come, though time steps back at ${backwards} of them, by up to ${Number((this.#largestStepBack / 1000).toPrecision(3))} s.`,
      );
  }

  #weighAsDays(field: string, number: number): void {
    const days = this.#days;
    days.isPossible = number >= SPREADSHEET_DAYS[0] && number < SPREADSHEET_DAYS[1];
    days.least = Math.min(days.least, number);
    days.most = Math.max(days.most, number);
    const decimals = /[.,](\d+?)0*\s*$/.exec(field)?.[1].length ?? 0;
    if (decimals < 5) return;
    days.fine++;
    const seconds = number * SECONDS_A_DAY;
    const rounding = (SECONDS_A_DAY / 2) * 10 ** -Math.min(decimals, 9);
    if (Math.abs(seconds - Math.round(seconds)) <= rounding) days.onWholeSeconds++;
  }

  // Such numbers may as well be seconds since midnight. Days give themselves away by long fractions
  // that are whole seconds, or by a trace that would be over before anything could expire.
  #checkDays(): void {
    const { isPossible, fine, onWholeSeconds, least, most } = this.#days;
    if (!isPossible || most === 0) return;
    const advice = 'Name the column time_days or time_seconds.';
    const isBrief = (most - least) * 1000 < Math.min(this.#shortestTtl, 10_000);
    if (fine > 0 && (onWholeSeconds === fine || isBrief))
      throw new TraceFault(
        `The times, such as ${least}, look like a spreadsheet's days. ${advice}`,
      );
    this.#notes.assume(`The times are not a spreadsheet's days, though they could be. ${advice}`);
  }
}
