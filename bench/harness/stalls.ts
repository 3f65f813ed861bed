// Finds the call that kept its caller waiting longest.
import { openSync, readSync } from 'node:fs';
import type { Launch } from './isolate';

/** A small young generation keeps V8's own pauses short. */
export const SHORT_PAUSES: Launch = { nodeFlags: ['--max-semi-space-size=2'] };

/** The longest of the calls by the clock, and in this thread's CPU time, with up to 100 neighbours. */
export function longestCall(
  count: number,
  call: (step: number) => unknown,
): [wall: number, running: number] {
  const [file, text] = [openSync('/proc/thread-self/schedstat', 'r'), Buffer.alloc(100)];
  const cpuTime = (): number => {
    // This brings the kernel's count for the thread up to date.
    process.cpuUsage();
    return parseInt(text.toString('latin1', 0, readSync(file, text, 0, text.length, 0))) / 1e6;
  };
  let [wall, running, before] = [0, 0, 0];
  for (let step = 0; step < count; step++) {
    if (step % 100 === 0) before = cpuTime();
    const start = performance.now();
    call(step);
    const elapsed = performance.now() - start;
    wall = Math.max(wall, elapsed);
    if (elapsed > running) running = Math.max(running, Math.min(elapsed, cpuTime() - before));
  }
  return [wall, running];
}
