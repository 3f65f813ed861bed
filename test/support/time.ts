import { vi } from 'vitest';

/** How long a test waits for something that must happen. Only a failure takes so long. */
const PATIENCE_MS = 30_000;

/** Lets time pass without yielding, so that no timer or callback can run meanwhile. */
export function block(milliseconds) {
  const end = performance.now() + milliseconds;
  const cell = new Int32Array(new SharedArrayBuffer(4));
  while (performance.now() < end) Atomics.wait(cell, 0, 0, end - performance.now());
}

/** Blocks until the condition holds, for as long as a busy machine may need. */
export function blockUntil(condition) {
  const deadline = performance.now() + PATIENCE_MS;
  while (!condition()) {
    if (performance.now() > deadline) throw new Error(`Still false: ${condition}`);
    block(5);
  }
}

/** Calls `check` until it no longer throws, for as long as a busy machine may need. */
export const until = (check) => vi.waitFor(check, { timeout: PATIENCE_MS, interval: 10 });
