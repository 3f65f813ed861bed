// Misses and time on a trace, for caches that have the same memory. A miss stores JSON text.
import { basename } from 'node:path';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { printable } from '#internal/base/text';
import { compressing } from '../capacity/stores';
import { mostEntriesWithin } from '../capacity/weighing';
import { type Figures, median, runAlone } from '../harness/isolate';
import { TURNS, sumOf, timeFrozenTurns } from '../harness/pairs';
import { isMissing } from '../harness/peers';
import { ratioCells, runsInRelay, speedOfRuns } from '../harness/runs';
import { MIB, formatNumber, formatShare, printTable } from '../harness/table';
import { readStart } from '../serve/misses';
import { lruCache } from '../subjects';
import { keyOf } from '../workload/entries';
import { type SetName, readSet, valueMaker } from './data';
import { openTaught } from './teaching';

export const TRACE_VALUES: SetName = 'Films, JSON text';

const BUDGET = 16 * MIB;
const MOST_REQUESTS = 1_000_000;
const MISS_MICROS = [100, 1000];

interface Store {
  get(key: string): unknown;
  set(key: string, value: string): unknown;
  has(key: string): boolean;
  readonly size: number;
}

const textMaker = (): ((id: number) => string) =>
  valueMaker(TRACE_VALUES) as (id: number) => string;

function openLru(max: number): Store {
  return new (lruCache())<string, string>({ max });
}

/** It keeps Latin-1 strings, since each Buffer from zlib would hold on to 16 KiB. */
function openZlibLru(max: number): Store {
  const cache = new (lruCache())<string, string>({ max });
  return {
    get(key) {
      const packed = cache.get(key);
      return packed && inflateRawSync(Buffer.from(packed, 'latin1')).toString();
    },
    set: (key, value) => cache.set(key, deflateRawSync(value).toString('latin1')),
    has: (key) => cache.has(key),
    get size() {
      return cache.size;
    },
  };
}

// The first is what the others are compared with.
const OPTIONS = {
  'tiercache, plain': { fast: BUDGET },
  'tiercache, compressed': compressing(BUDGET),
};
const PEERS = { 'lru-cache': openLru, 'lru-cache with zlib': openZlibLru };

type Subject = { name: keyof typeof OPTIONS } | { name: keyof typeof PEERS; max: number };
type Result = Figures<'missRatio' | 'micros' | 'entries'> & { turns: number[]; relearned: boolean };

export function weighPeer(name: keyof typeof PEERS): number {
  return mostEntriesWithin(BUDGET, PEERS[name], textMaker());
}

export async function replay(trial: Subject & { path: string; requests: number }): Promise<Result> {
  const ids = await readStart(trial.path, trial.requests);
  const textOf = textMaker();
  const { cache, hasRelearned }: { cache: Store; hasRelearned?: () => boolean } =
    'max' in trial
      ? { cache: PEERS[trial.name](trial.max) }
      : openTaught(OPTIONS[trial.name], readSet(TRACE_VALUES));
  const slice = Math.ceil(ids.length / TURNS);
  let misses = 0;
  const turns = timeFrozenTurns((turn) => {
    for (const id of ids.slice(turn * slice, (turn + 1) * slice)) {
      if (cache.get(keyOf(id)) !== undefined) continue;
      misses++;
      cache.set(keyOf(id), textOf(id));
    }
  });
  return {
    turns,
    missRatio: misses / ids.length,
    micros: (1000 * sumOf(turns)) / ids.length,
    entries: cache.size,
    relearned: hasRelearned?.() ?? false,
  };
}

export function runTrace(path: string, scale: number, repeats: number): void {
  const peers = isMissing('lru-cache') ? [] : Object.keys(PEERS);
  const subjects = [
    ...Object.keys(OPTIONS).map((name) => ({ name })),
    ...peers.map((name) => ({ name, max: runAlone({}, __filename, weighPeer.name, name) })),
  ] as Subject[];
  const requests = Math.ceil(MOST_REQUESTS * scale);
  const trials = subjects.map((subject) => ({ ...subject, path, requests }));
  const results = runsInRelay(__filename, replay, trials, repeats);
  const turnsOf = (runs: Result[]): number[][] => runs.map(({ turns }) => turns);
  printTable(
    [
      `${printable(basename(path))} in ${BUDGET / MIB} MiB`,
      'Entries',
      'Misses',
      'In the cache, µs',
      // A trace's turns differ in their work, so they are summed.
      'Speed by total time',
      'Spread',
      ...MISS_MICROS.map((cost) => `Mean if a miss takes ${formatNumber(cost)} µs`),
      'Dictionary',
    ],
    results.map((runs, at) => {
      const [entries, missRatio, micros] = (['entries', 'missRatio', 'micros'] as const).map(
        (figure) => median(runs.map((result) => result[figure])),
      );
      return [
        subjects[at].name,
        formatNumber(entries),
        formatShare(missRatio),
        formatNumber(micros, 2),
        ...ratioCells(speedOfRuns(turnsOf(runs), turnsOf(results[0]), 'overall')),
        ...MISS_MICROS.map((cost) => formatNumber(micros + missRatio * cost, 1)),
        runs.some(({ relearned }) => relearned) ? 'RELEARNED' : '',
      ];
    }),
  );
}
