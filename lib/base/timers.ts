import { isGone } from './errors';

// Captured at load, so that a test's fake timers cannot stall a wait for another thread or process.
const { setTimeout, setInterval, clearInterval, setImmediate } = globalThis;

export function sleep(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Repeats a task until it finds its cache or tenant gone. It never keeps the process alive. */
export function whileOpen(milliseconds: number, task: () => void, onGone?: () => void): void {
  const timer = setInterval(() => {
    try {
      task();
    } catch (error) {
      if (!isGone(error)) return process.emitWarning(error as Error);
      clearInterval(timer);
      onGone?.();
    }
  }, milliseconds);
  timer.unref();
}
