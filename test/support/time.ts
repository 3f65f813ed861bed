/** Lets time pass without yielding, so that no timer or callback can run meanwhile. */
export function block(milliseconds) {
  const end = performance.now() + milliseconds;
  const cell = new Int32Array(new SharedArrayBuffer(4));
  while (performance.now() < end) Atomics.wait(cell, 0, 0, end - performance.now());
}

/** Blocks until the condition holds, for as long as a busy machine may need. */
export function blockUntil(condition) {
  const deadline = performance.now() + 5000;
  while (!condition()) {
    if (performance.now() > deadline) throw new Error(`Still false after 5 s: ${condition}`);
    block(5);
  }
}
