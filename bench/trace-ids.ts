// A trace is parsed once, and each measurement's process gets its key numbers on standard input.
import { arrayBuffer } from 'node:stream/consumers';
import { runAlone } from './harness/isolate';
import { readIds } from './workload/trace';

export interface NumberedTrace {
  ids: Int32Array;
  keys: number;
  /** For the standard input of a process that calls `receiveIds`. */
  input: Uint8Array;
}

/** Parsing needs an event loop, so it is done in a process of its own. */
export function numberKeys(path: string): NumberedTrace {
  const trace = runAlone({}, require.resolve('./workload/trace'), readIds.name, path) as Awaited<
    ReturnType<typeof readIds>
  >;
  const ids = Int32Array.from(trace.ids);
  return { ids, keys: trace.keys, input: new Uint8Array(ids.buffer) };
}

export async function receiveIds(): Promise<Int32Array> {
  return new Int32Array(await arrayBuffer(process.stdin));
}
