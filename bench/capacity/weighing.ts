// A cache on the JavaScript heap cannot see its memory, so it is weighed to find its `max`.
import { collectGarbage } from '../harness/isolate';
import { keyOf } from '../workload/entries';

interface Weighed<Value> {
  set(key: string, value: Value): unknown;
  has(key: string): unknown;
}

const FIRST_GUESS = 10_000;
// A Map's table grows by doubling, so the bytes of an entry depend a little on how many there are.
const WEIGHINGS = 3;

function liveBytes(): number {
  // The second collection frees the array buffers that the first found dead.
  collectGarbage();
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Only what is live counts, which favours the cache: its garbage takes memory too. */
export function mostEntriesWithin<Value>(
  budget: number,
  open: (max: number) => Weighed<Value>,
  valueOf: (id: number) => Value,
): number {
  const weigh = (max: number): number => {
    const before = liveBytes();
    const cache = open(max);
    for (let id = 0; id < max; id++) cache.set(keyOf(id), valueOf(id));
    const bytes = liveBytes() - before;
    if (!cache.has(keyOf(0))) throw new Error('The weighed cache lost an entry.');
    return bytes;
  };
  let max = FIRST_GUESS;
  for (let round = 0; round < WEIGHINGS; round++) max = Math.floor((max * budget) / weigh(max));
  return max;
}
