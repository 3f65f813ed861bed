import { endTurn } from '../harness/relay';

const SLICES = 10;

/** Nanoseconds a call. Only in a process of `runRelay`, whose peers run between the slices. */
export function timeInTurns(count: number, call: (step: number) => unknown): number {
  let millis = 0;
  for (let slice = 1, step = 0; slice <= SLICES; slice++) {
    endTurn();
    const start = performance.now();
    for (const end = (count * slice) / SLICES; step < end; step++) call(step);
    millis += performance.now() - start;
  }
  return (1e6 * millis) / count;
}
