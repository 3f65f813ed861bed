// One cache's process: it overfills the cache, counts what stays, and then reads and writes in turns.
import { valueMaker } from '../compression/data';
import { type Figures, settledRss } from '../harness/isolate';
import { residentBytesOf } from '../harness/process-stat';
import { endTurn } from '../harness/relay';
import { SKEW, repeat } from '../peers/calls';
import { keyOf } from '../workload/entries';
import { ZipfKeys } from '../workload/zipf';
import { type Store, type Trial, openStore } from './stores';

const CALLS_PER_TURN = { get: 40_000, set: 10_000 };
// A server is so much slower that fewer calls make a turn.
const CALLS_PER_SERVER_TURN = 3000;
const TURNS = 13;
const WARM_UP_TURNS = 6;
const FILLING_BATCH = 2000;

export type Call = keyof typeof CALLS_PER_TURN;

export type Measured = Figures<'entries' | 'heldOut' | 'growth' | 'missRatio'> &
  /** Nanoseconds a call, in each turn. */
  Record<Call, number[]>;

/** `prepare` gives the step of a turn, and is not timed. */
async function timeSteps(
  count: number,
  isAwaited: boolean,
  prepare: () => (at: number) => unknown,
): Promise<number[]> {
  const nanos: number[] = [];
  for (let turn = 0; turn < WARM_UP_TURNS + TURNS; turn++) {
    const step = prepare();
    endTurn();
    const start = performance.now();
    await repeat(count, step, isAwaited);
    nanos.push((1e6 * (performance.now() - start)) / count);
  }
  return nanos.slice(WARM_UP_TURNS);
}

async function idsHeldBy(store: Store, written: number): Promise<number[]> {
  const held: number[] = [];
  for (let first = 0; first < written; first += FILLING_BATCH) {
    const batch = Array.from({ length: FILLING_BATCH }, (_, at) => store.has(keyOf(first + at)));
    const answers = store.pid === undefined ? batch : await Promise.all(batch);
    answers.forEach((isHeld, at) => isHeld && held.push(first + at));
  }
  return held;
}

export async function measureCapacity(trial: Trial & { scale: number }): Promise<Measured> {
  const valueOf = valueMaker(trial.data);
  const empty = await settledRss();
  const store = await openStore(trial);
  const { pid } = store;
  const isAwaited = pid !== undefined;
  const before = isAwaited ? residentBytesOf(pid) : empty;
  let written = 0;
  const write = (): unknown => store.set(keyOf(written), valueOf(written++));
  // Until a fifth of what was written has been evicted.
  while ((await store.size()) >= 0.8 * written) await repeat(FILLING_BATCH, write, isAwaited);
  const growth = (isAwaited ? residentBytesOf(pid) : await settledRss()) - before;
  const entries = await store.size();
  const heldOut = entries - (store.flattered?.() ?? 0);

  const countOf = (call: Call): number =>
    Math.ceil(
      Math.min(1, trial.scale) * (isAwaited ? CALLS_PER_SERVER_TURN : CALLS_PER_TURN[call]),
    );
  const held = await idsHeldBy(store, written);
  const requests = new ZipfKeys(held.length, SKEW);
  let misses = 0;
  // Moves between tiers, and a server's buffers, evict a few entries even now.
  const refill = (id: number, value: unknown): unknown =>
    value ? undefined : (misses++, store.set(keyOf(id), valueOf(id)));
  const read = isAwaited
    ? async (id: number): Promise<unknown> => refill(id, await store.get(keyOf(id)))
    : (id: number): unknown => refill(id, store.get(keyOf(id)));
  const get = await timeSteps(countOf('get'), isAwaited, () => {
    const ids = requests.draw(countOf('get')).map((place) => held[place]);
    return (at) => read(ids[at]);
  });
  const set = await timeSteps(countOf('set'), isAwaited, () => {
    const values = Array.from({ length: countOf('set') }, (_, at) => valueOf(written + at));
    return (at) => store.set(keyOf(written++), values[at]);
  });
  // Freeing its memory must not disturb the last turns of the others.
  endTurn();
  store.close?.();
  const missRatio = misses / (countOf('get') * (WARM_UP_TURNS + TURNS));
  return { entries, heldOut, growth, missRatio, get, set };
}
