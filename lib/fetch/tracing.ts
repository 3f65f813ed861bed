// The tracing channel `tiercache:load`. Check `isTraced` first, to allocate nothing when there are
// no subscribers.
import { tracingChannel } from 'node:diagnostics_channel';

/** What subscribers get. Node adds `result` or `error`. */
interface Trace {
  kind: 'load' | 'refresh' | 'redis';
  store: object;
  key: string;
}

const channel = tracingChannel<unknown, Trace>('tiercache:load');

export function isTraced(): boolean {
  return channel.hasSubscribers;
}

/** Calls `work` at once. Only subscribers hear of its failure. */
export function trace(context: Trace, work: () => Promise<unknown>): void {
  void Promise.resolve(channel.tracePromise(work, context)).catch(() => undefined);
}
