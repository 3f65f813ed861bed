// Entries held and speed in the same memory, on public data. scripts/chart.mjs draws its JSON.
import { type SetName, installedSets } from '../compression/data';
import type { Benchmark, Settings } from '../harness/benchmark';
import { median, runAlone } from '../harness/isolate';
import { sumOf } from '../harness/pairs';
import { isMissing } from '../harness/peers';
import { figureCells, runsInRelay, ratioCells, speedOfRuns, spreadOfRuns } from '../harness/runs';
import { MIB, formatFineShare, formatNumber, printTable, say } from '../harness/table';
import { IN_FLIGHT, SKEW } from '../peers/calls';
import { MIN_TIER_BYTES } from '../subjects';
import { type Call, type Measured, measureCapacity } from './measure';
import { type Setting, type Subject, lruEntriesWithin } from './stores';

const BUDGET = 64 * MIB;
const SETS: readonly SetName[] = ['Films, JSON text', 'Films, objects'];
const CALLS: readonly Call[] = ['get', 'set'];

const NEEDS: Record<Subject, string[]> = {
  'tiercache, compressed': [],
  'tiercache, plain': [],
  'lru-cache': ['lru-cache'],
  Redis: ['ioredis', 'redis-server'],
};

/** By total time, since V8 collects garbage in only some turns, which a median would leave out. */
const rateOf = (nanos: number[]): number => (1e9 * nanos.length) / sumOf(nanos);

function printFigures(title: string, subjects: Subject[], results: Measured[][]): void {
  printTable(
    [
      title,
      ...['Entries held out', ...CALLS.map((call) => `${call}, a second`)].flatMap((name) => [
        name,
        'Spread',
      ]),
      'Entries',
      'Process grew, MiB',
      'Reads that missed',
    ],
    results.map((runs, at) => [
      subjects[at],
      ...[
        runs.map(({ heldOut }) => heldOut),
        ...CALLS.map((call) => runs.map((figures) => rateOf(figures[call]))),
      ].flatMap((figures) => figureCells(spreadOfRuns(figures))),
      formatNumber(median(runs.map(({ entries }) => entries))),
      formatNumber(median(runs.map(({ growth }) => growth / MIB))),
      formatFineShare(median(runs.map(({ missRatio }) => missRatio))),
    ]),
  );
}

function printSpeeds(subjects: Subject[], results: Measured[][]): void {
  const pairs = [0, 1].flatMap((own) =>
    [...subjects.keys()].slice(own + 1).map((other) => [own, other]),
  );
  printTable(
    ['Cache', 'Beside', 'Call', 'Speed by total time', 'Spread'],
    pairs.flatMap(([own, other]) =>
      CALLS.map((call) => {
        const turnsOf = (at: number): number[][] => results[at].map((figures) => figures[call]);
        return [
          subjects[own],
          subjects[other],
          call,
          ...ratioCells(speedOfRuns(turnsOf(own), turnsOf(other), 'overall')),
        ];
      }),
    ),
  );
}

function run({ scale, repeats }: Settings): void {
  const subjects = (Object.keys(NEEDS) as Subject[]).filter((name) => !isMissing(...NEEDS[name]));
  const budget = Math.max(2 * MIN_TIER_BYTES, Math.round(BUDGET * scale));
  say(
    [
      `Each cache is full. It reads the keys that it holds, on Zipf ${SKEW}, and then writes new ones.`,
      `Redis is on loopback, with ${IN_FLIGHT} calls in flight. lru-cache's garbage is not counted.`,
      '"Held out" leaves out what a dictionary may have gained by learning from the measured values.',
    ].join('\n'),
  );
  for (const data of installedSets(SETS)) {
    const setting: Setting = { data, budget };
    const max = subjects.includes('lru-cache')
      ? (runAlone({}, require.resolve('./stores'), lruEntriesWithin.name, setting) as number)
      : undefined;
    const trials = subjects.map((subject) => ({ ...setting, subject, max, scale }));
    const results = runsInRelay(require.resolve('./measure'), measureCapacity, trials, repeats);
    printFigures(`${data}, in ${formatNumber(budget / MIB)} MiB`, subjects, results);
    printSpeeds(subjects, results);
  }
}

export const capacity: Benchmark = {
  name: 'capacity',
  summary: 'entries held and speed in the same memory, beside lru-cache and Redis',
  repeats: 5,
  run,
};
