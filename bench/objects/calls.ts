// `get` and `set` of objects in a loop. Each subject has its own process, and they take turns.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Settings } from '../harness/benchmark';
import { type Figures, collectGarbage, collectionMillis, median } from '../harness/isolate';
import { awaitFrozenTurns } from '../harness/pairs';
import { endTurn } from '../harness/relay';
import { SPEED_HEADER, runsInRelay, speedCells } from '../harness/runs';
import { formatNumber, printTable } from '../harness/table';
import { keyOf } from '../workload/entries';
import { seededRandom } from '../workload/random';
import { newEntity, use } from '../workload/records';
import { ZipfKeys } from '../workload/zipf';
import {
  FEW,
  MANY,
  ROOM_PER_OBJECT,
  SKEW,
  type SubjectName,
  besidePeer,
  labelOf,
  openFilled,
  scaled,
} from './subjects';

interface Load {
  entries: number;
  skew: number;
  writeShare: number;
  calls: number;
}

type Trial = Load & { subject: SubjectName };
type CallFigures = Figures<'collection' | 'checksum'> & { nanos: number[] };

const SLICES = 21;
const WARM_UP_SLICES = 10;
// Work that a subject puts off until the event loop turns is on the clock too.
const CALLS_PER_TURN = 1000;

export async function measureSubject(trial: Trial): Promise<CallFigures> {
  const { entries, writeShare } = trial;
  const slice = Math.ceil(trial.calls / SLICES);
  const ids = new ZipfKeys(entries, trial.skew).draw(slice * (WARM_UP_SLICES + SLICES));
  const random = seededRandom(2);
  const writes = new Uint8Array(ids.length).map(() => Number(random() < writeShare));
  const written = Array.from({ length: writeShare > 0 ? entries : 0 }, (_, id) => newEntity(id));
  const cache = openFilled(trial.subject, entries, ROOM_PER_OBJECT, newEntity);

  const call = (first: number, end: number): number => {
    let sum = 0;
    for (let step = first; step < end; step++) {
      const id = ids[step];
      if (writes[step]) cache.set(keyOf(id), written[id]);
      else sum ^= use(cache.get(keyOf(id)), id);
    }
    return sum;
  };
  let checksum = 0;
  collectGarbage();
  const millis = await awaitFrozenTurns(async (turn) => {
    for (let step = turn * slice, end = step + slice; step < end; step += CALLS_PER_TURN) {
      checksum ^= call(step, Math.min(end, step + CALLS_PER_TURN));
      await nextTurn();
    }
  }, WARM_UP_SLICES + SLICES);
  endTurn();
  const collection = collectionMillis();
  // The cache must be alive during the collections.
  checksum ^= call(0, 1);
  const nanos = millis.slice(WARM_UP_SLICES).map((time) => (1e6 * time) / slice);
  return { nanos, collection, checksum };
}

/** Speed is also given as a share of the first subject's, and of lru-cache's if that is another. */
function compare(
  title: string,
  subjects: SubjectName[],
  { entries, calls, skew = SKEW, writeShare = 0 }: Pick<Load, 'entries' | 'calls'> & Partial<Load>,
  { scale, repeats }: Settings,
): void {
  const load = { entries: scaled(entries, scale), calls: scaled(calls, scale), skew, writeShare };
  const trials = subjects.map((subject) => ({ ...load, subject }));
  const results = runsInRelay(__filename, measureSubject, trials, repeats);
  if (results.flat().some(({ checksum }) => checksum !== results[0][0].checksum))
    throw new Error('The subjects read different values.');
  const turns = results.map((runs) => runs.map(({ nanos }) => nanos));
  const peer = subjects.indexOf('lru-cache');
  printTable(
    [
      `${title}, ${formatNumber(load.entries)} objects`,
      'ns a call',
      `Speed against ${subjects[0]}`,
      'Full collection, ms',
      'Spread',
      'By total time',
      ...(peer > 0 ? SPEED_HEADER.with(0, 'Speed against lru-cache') : []),
    ],
    results.map((runs, at) => {
      const [speed, ...more] = speedCells(turns[at], turns[0]);
      return [
        labelOf(subjects[at]),
        formatNumber(median(turns[at].map(median))),
        speed,
        formatNumber(median(runs.map(({ collection }) => collection)), 1),
        ...more,
        ...(peer > 0 ? speedCells(turns[at], turns[peer]) : []),
      ];
    }),
  );
}

export function getMany(settings: Settings): void {
  compare('get', besidePeer('defaults'), { entries: MANY, calls: 800_000 }, settings);
}

export function getFew(settings: Settings): void {
  compare('get', besidePeer('defaults', 'copy: false'), { entries: FEW, calls: 1e6 }, settings);
}

export function set(settings: Settings): void {
  const subjects: SubjectName[] = ['JSON by hand', ...besidePeer('defaults')];
  compare('set', subjects, { entries: FEW, calls: 200_000, writeShare: 1 }, settings);
}

/** What the heap tier costs where it cannot help. */
export function overhead(settings: Settings): void {
  const subjects: SubjectName[] = ['heap: 0', 'defaults'];
  compare('Uniform get', subjects, { entries: 200_000, calls: 600_000, skew: 0 }, settings);
  compare('Half writes', subjects, { entries: FEW, calls: 600_000, writeShare: 0.5 }, settings);
}
