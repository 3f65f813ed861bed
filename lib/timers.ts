// Taken once, so that a test's fake timers cannot stall what waits for another thread or process.
const { setTimeout: realSetTimeout } = globalThis;

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => realSetTimeout(resolve, milliseconds));
}
