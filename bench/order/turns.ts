import { TURNS, timeFrozenTurns } from '../harness/pairs';

/** Spreads `count` calls over the turns of a relay, and gives the nanoseconds of a call in each. */
export function timeInTurns(count: number, call: (step: number) => unknown): number[] {
  const turns = Math.min(TURNS, count);
  const startOf = (turn: number): number => Math.floor((count * turn) / turns);
  return timeFrozenTurns((turn) => {
    for (let step = startOf(turn), end = startOf(turn + 1); step < end; step++) call(step);
  }, turns).map((millis, turn) => (1e6 * millis) / (startOf(turn + 1) - startOf(turn)));
}
