// Times a case study on several caches, each in a fresh process. On Linux they take short turns.
// Elsewhere a process cannot be frozen, so they follow each other, and the machine's drift shows.
import type { Options, Store, TierCache } from 'tiercache';
import { collectGarbage } from '../harness/isolate';
import { TURNS, timeFrozenTurns, timeTurns } from '../harness/pairs';
import { endTurn } from '../harness/relay';
import { runsAlone, runsInRelay } from '../harness/runs';
import { EMULATED_LATENCY_NS, type SetUp, openSetUp } from '../slow-memory';
import { tierSize } from '../subjects';
import { keyOf } from '../workload/entries';
import { type Study, reversedPopularity, swappedSkews } from './case-studies';
import type { Trial } from './figures';
import { TURN } from './simulation';

export const PERCENTILES = [90, 99, 99.9];

const CAN_FREEZE = process.platform === 'linux';

const STUDIES = {
  reversed: (trial: Trial): Study => reversedPopularity(trial, 25_000),
  swapped: swappedSkews,
};

export interface Load extends Trial {
  study: keyof typeof STUDIES;
  valueBytes: number;
  timesEachCall: boolean;
}

interface Timing {
  /** The milliseconds of each turn. */
  turns: number[];
  /** The nanoseconds at each of `PERCENTILES`, if each call was timed. */
  get: number[];
  set: number[];
}

type Request = (store: Store<string>, key: string, value: string) => void;

interface Prepared {
  cache: TierCache<string>;
  requests: number;
  play(turn: number, request: Request): void;
}

const lookUp: Request = (store, key, value) => void (store.get(key) ?? store.set(key, value));

/** All keys are drawn first, so that the mover gets no pause. */
function prepare(load: Load, setUp: SetUp): Prepared {
  const study = STUDIES[load.study](load);
  const members = study.members();
  const batches = Array.from({ length: Math.floor(members[0].requests / TURN) }, () =>
    members.map(({ stream }) => stream(TURN)),
  );
  const value = Buffer.alloc(load.valueBytes, 'value').toString('latin1');
  const cache = openSetUp({ fast: tierSize(2 * study.keys * load.valueBytes), ...setUp });
  const stores = members.map((_, at) =>
    members.length === 1 ? cache : cache.tenant<string>(`t${at}`, { missCost: 1 }),
  );
  const startOf = (turn: number): number => Math.floor((turn * batches.length) / TURNS);
  return {
    cache,
    requests: batches.length * members.length * TURN,
    play: (turn, request) => {
      for (const batch of batches.slice(startOf(turn), startOf(turn + 1)))
        batch.forEach((ids, at) => {
          for (const id of ids) request(stores[at], keyOf(id), value);
        });
    },
  };
}

function tailOf(millis: Float32Array): number[] {
  if (millis.length === 0) return [];
  millis.sort();
  return PERCENTILES.map((rank) => 1e6 * millis[Math.floor((millis.length * rank) / 100)]);
}

export function timeSetUp({ load, setUp }: { load: Load; setUp: SetUp }): Timing {
  const { requests, play } = prepare(load, setUp);
  // Filled now, so that no timed call is the first to touch a page of them.
  const [gets, sets] = [0, 1].map(() => new Float32Array(requests).fill(NaN));
  let [getCount, setCount] = [0, 0];
  const timedLookUp: Request = (store, key, value) => {
    const start = performance.now();
    const found = store.get(key);
    const read = performance.now();
    gets[getCount++] = read - start;
    if (found !== undefined) return;
    store.set(key, value);
    sets[setCount++] = performance.now() - read;
  };
  const work = (turn: number): void => play(turn, load.timesEachCall ? timedLookUp : lookUp);
  collectGarbage();
  const turns = CAN_FREEZE ? timeFrozenTurns(work) : timeTurns([work])[0];
  if (CAN_FREEZE) endTurn();
  return {
    turns,
    get: tailOf(gets.subarray(0, getCount)),
    set: tailOf(sets.subarray(0, setCount)),
  };
}

/** One run. The seed decides which set-up starts first. */
export function timeSetUps(load: Load, setUps: readonly SetUp[]): Timing[] {
  const first = load.seed % setUps.length;
  const trials = [...setUps.slice(first), ...setUps.slice(0, first)].map((setUp) => ({
    load,
    setUp,
  }));
  const timings = (CAN_FREEZE ? runsInRelay : runsAlone)(__filename, timeSetUp, trials, 1).flat();
  return [...timings.slice(-first), ...timings.slice(0, -first)];
}

/** The fast tier gets a share of what one tier comes to hold, and the slow one has room to spare. */
export function emulatedTiers(load: Load, fastShare: number): Options {
  const prepared = prepare(load, {});
  using cache = prepared.cache;
  for (let turn = 0; turn < TURNS; turn++) prepared.play(turn, lookUp);
  const { bytes, overhead } = cache.stats().fast;
  return {
    fast: tierSize((bytes + overhead) * fastShare),
    slow: { size: tierSize((bytes + overhead) * 1.2), emulatedLatencyNs: EMULATED_LATENCY_NS },
  };
}
