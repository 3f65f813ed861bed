import { tracingChannel } from 'node:diagnostics_channel';
import { onTestFinished } from 'vitest';

/** A loader whose calls the test ends. */
export function slowLoader() {
  const calls = [];
  const load = (key, { signal, stale }) =>
    new Promise((resolve, reject) => calls.push({ key, signal, stale, resolve, reject }));
  return { calls, load };
}

export const failing = () => Promise.reject(new Error('down'));

/** Collects the traces of loads as they end, until the test does. */
export function watchLoads() {
  const traces = [];
  const channel = tracingChannel('tiercache:load');
  const handlers: any = { asyncEnd: (trace) => traces.push(trace) };
  channel.subscribe(handlers);
  onTestFinished(() => void channel.unsubscribe(handlers));
  return traces;
}
