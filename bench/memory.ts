// What entries cost in resident memory, as the kernel counts it, against lru-cache.

import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, median, settledRss } from './harness/isolate';
import { formatSpread, ratioOfRuns, runsAlone } from './harness/runs';
import { MIB, formatNumber, printTable, say } from './harness/table';
import {
  MIN_TIER_BYTES,
  installedSubjects,
  lruCache,
  type Subject,
  type SubjectName,
  load,
  loadAll,
  openSubject,
  overfill,
  tierSize,
} from './subjects';
import { VALUE_BYTES } from './workload/entries';

const ENTRIES = 1_000_000;
const ROOMY_BYTES_PER_ENTRY = 512;
const BUDGET = 256 * MIB;

// Left alone, V8's young generation grows by up to 32 MiB, which is no subject's memory.
const LAUNCH = { nodeFlags: ['--max-semi-space-size=1'] };

export async function measureRoomy(trial: {
  subject: SubjectName;
  entries: number;
}): Promise<Figures<'growth' | 'entries'>> {
  const { subject, entries } = trial;
  const before = await settledRss();
  const bytes = MIN_TIER_BYTES + entries * ROOMY_BYTES_PER_ENTRY;
  const cache = openSubject(subject, { entries, bytes });
  loadAll(cache, entries);
  return { growth: (await settledRss()) - before, entries: cache.size };
}

/** lru-cache is given the budget in the only terms it has: the lengths of keys and values. */
function openWithBudget(subject: SubjectName, bytes: number): Subject {
  if (subject !== 'lru-cache') return openSubject(subject, { bytes, entries: Infinity });
  return new (lruCache())<string, string>({
    maxSize: bytes,
    sizeCalculation: (value, key): number => value.length + key.length,
  });
}

export async function measureFull(trial: {
  subject: SubjectName;
  budget: number;
}): Promise<Figures<'growth' | 'entries'>> {
  const before = await settledRss();
  const cache = openWithBudget(trial.subject, trial.budget);
  const stored = overfill(cache);
  load(cache, stored, stored);
  return { growth: (await settledRss()) - before, entries: cache.size };
}

function run({ scale, repeats }: Settings): void {
  const subjects = installedSubjects();
  const entries = Math.round(ENTRIES * scale);
  const budget = tierSize(BUDGET * scale);
  say(`${VALUE_BYTES}-byte strings; growth of the resident set, after a full collection`);

  const roomyTrials = subjects.map((subject) => ({ subject, entries }));
  const fullTrials = subjects.map((subject) => ({ subject, budget }));
  const roomy = runsAlone(__filename, measureRoomy, roomyTrials, repeats, LAUNCH);
  const full = runsAlone(__filename, measureFull, fullTrials, repeats, LAUNCH);

  type Growth = Figures<'growth' | 'entries'>;
  const row = (label: string, results: Growth[][], figureOf: (run: Growth) => number): string[] => {
    const figures = results.map((runs) => runs.map(figureOf));
    const ratios = figures.slice(1).map((peerFigures) => ratioOfRuns(figures[0], peerFigures));
    return [
      label,
      ...figures.map((runs) => formatNumber(median(runs))),
      ...ratios.flatMap((ratio) => [formatNumber(ratio.median, 2), formatSpread(ratio)]),
    ];
  };
  const perEntry = ({ growth, entries }: Growth): number => growth / entries;
  const overBudget = ({ growth }: Growth): number => (growth - budget) / MIB;
  const whenFull = `Full at ${formatNumber(budget / MIB)} MiB`;
  const peers = subjects.slice(1);
  printTable(
    ['Figure', ...subjects, ...peers.flatMap((peer) => [`Ratio to ${peer}`, 'Spread'])],
    [
      row(`${formatNumber(entries)} entries: bytes an entry`, roomy, perEntry),
      row(`${whenFull}: bytes an entry`, full, perEntry),
      row(`${whenFull}: entries held`, full, (figures) => figures.entries),
      [
        `${whenFull}: MiB over budget`,
        ...full.map((runs) => formatNumber(median(runs.map(overBudget)), 1)),
        ...peers.flatMap(() => ['', '']),
      ],
    ],
  );
}

export const memory: Benchmark = {
  name: 'memory',
  summary: 'resident memory for each entry, and growth over the budget',
  repeats: 3,
  run,
};
