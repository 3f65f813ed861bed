// Compares subjects that do the same work in short turns. A machine's speed drifts by more than
// they differ, so each turn is compared only with the same turn of another subject.
import { endTurn } from './relay';
import { formatShare } from './table';

/** One more than a multiple of four, so that the median and both quartiles are measured turns. */
export const TURNS = 41;

export interface Quartiles {
  lowerQuartile: number;
  median: number;
  upperQuartile: number;
}

export interface Speed extends Quartiles {
  /** The ratio of total times. Unlike the median, it counts rare long stalls. */
  overall: number;
}

type Work = (turn: number) => void;

export function spreadOf(values: readonly number[]): Quartiles {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (share: number): number => {
    const place = share * (sorted.length - 1);
    const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
    return below + (above - below) * (place % 1);
  };
  return { lowerQuartile: at(0.25), median: at(0.5), upperQuartile: at(0.75) };
}

export function sumOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0);
}

/** A subject's speed as a share of the baseline's, from the times of their turns. */
export function speedOf(subject: readonly number[], baseline: readonly number[]): Speed {
  return {
    ...spreadOf(subject.map((time, turn) => baseline[turn] / time)),
    overall: sumOf(baseline) / sumOf(subject),
  };
}

export function formatQuartiles(
  { lowerQuartile, upperQuartile }: Quartiles,
  format: (value: number) => string = formatShare,
): string {
  return `${format(lowerQuartile)} to ${format(upperQuartile)}`;
}

function millisOf(work: Work, turn: number): number {
  const start = performance.now();
  work(turn);
  return performance.now() - start;
}

/** The milliseconds of each turn. Only in a process of `runRelay`, which is frozen between them. */
export function timeFrozenTurns(work: Work, turns: number = TURNS): number[] {
  return Array.from({ length: turns }, (_, turn) => {
    endTurn();
    return millisOf(work, turn);
  });
}

/** The same for work that is awaited. */
export async function awaitFrozenTurns(
  work: (turn: number) => unknown,
  turns: number = TURNS,
): Promise<number[]> {
  const millis: number[] = [];
  for (let turn = 0; turn < turns; turn++) {
    endTurn();
    const start = performance.now();
    await work(turn);
    millis.push(performance.now() - start);
  }
  return millis;
}

/**
 * The milliseconds of each subject's turns, taken in this process in rotating order. Background
 * threads run on between turns, so subjects that keep a mover busy need `timeFrozenTurns`.
 */
export function timeTurns(subjects: readonly Work[], turns: number = TURNS): number[][] {
  const millis = subjects.map((): number[] => []);
  for (let turn = 0; turn < turns; turn++)
    for (let place = 0; place < subjects.length; place++) {
      const at = (turn + place) % subjects.length;
      millis[at].push(millisOf(subjects[at], turn));
    }
  return millis;
}
