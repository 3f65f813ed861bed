// What order and tags cost a writer, in time and in memory, against a store with neither.
import type { Settings } from '../harness/benchmark';
import { median, settledRss } from '../harness/isolate';
import { formatSpread, runsInRelay, speedOfRuns } from '../harness/runs';
import { formatNumber, formatShare, printTable } from '../harness/table';
import { tierSize } from '../subjects';
import { permutation, seededRandom } from '../workload/random';
import { timeInTurns } from './turns';
import {
  KINDS,
  type Layout,
  checkCount,
  openRoomy,
  smallValue,
  tagOf,
  userKey,
  userOf,
} from './users';

const MOST_WRITES = 250_000;
const VARIANTS = ['plain', 'ordered', 'tagged'] as const;
const PHASES = ['insert', 'overwrite', 'evict'] as const;
const PHASE_LABELS = ['Insert', 'Overwrite', 'Evicting'];

// Left alone, V8's young generation grows by up to 32 MiB, which is no entry's memory.
const SMALL_YOUNG_GENERATION = { nodeFlags: ['--max-semi-space-size=1'] };

type Trial = Layout & { variant: (typeof VARIANTS)[number] };

/** The nanoseconds of a write in each turn, and the bytes of an entry. */
type WriteFigures = Record<(typeof PHASES)[number], number[]> & { bytes: number };

export async function writeUsers(trial: Trial): Promise<WriteFigures> {
  const { entries, variant } = trial;
  const writes = Math.min(entries, MOST_WRITES);
  const order = permutation(entries, seededRandom(1));
  const random = seededRandom(4);
  const before = await settledRss();
  const cache = openRoomy(trial, variant === 'ordered');
  const write = (id: number): unknown =>
    variant === 'tagged'
      ? cache.set(userKey(id), smallValue(id), { tags: [tagOf(userOf(id))] })
      : cache.set(userKey(id), smallValue(id));

  const insert = timeInTurns(entries, (step) => write(order[step]));
  checkCount('Entries that fit', cache.size, entries);
  const bytes = ((await settledRss()) - before) / entries;
  const overwrite = timeInTurns(writes, () => write(Math.floor(random() * entries)));

  cache.resize({ fast: tierSize(cache.stats().fast.bytes) });
  let next = entries;
  const writeNew = (): void => {
    write(next - (next % entries) + order[next % entries]);
    next++;
  };
  // Shrinking leaves some room, which these writes use up.
  const evicted = cache.stats().evictions;
  while (cache.stats().evictions - evicted < writes)
    for (let step = 0; step < 10_000; step++) writeNew();
  return { insert, overwrite, evict: timeInTurns(writes, writeNew), bytes };
}

function cellsOf(runs: WriteFigures[], plain: WriteFigures[]): string[] {
  const phases = PHASES.map((phase) => {
    const [nanos, plainNanos] = [runs, plain].map((subject) => subject.map((run) => run[phase]));
    return { nanos: median(nanos.map(median)), speed: speedOfRuns(nanos, plainNanos) };
  });
  const [bytes, plainBytes] = [runs, plain].map((subject) =>
    median(subject.map((run) => run.bytes)),
  );
  return [
    ...phases.flatMap(({ nanos, speed }) => [formatNumber(nanos), formatShare(speed.median)]),
    formatNumber(bytes, 1),
    formatNumber(bytes - plainBytes, 1),
    ...phases.map(({ speed }) => formatSpread(speed, formatShare)),
  ];
}

export function runWrites(entries: number, { repeats }: Settings): void {
  const rows = KINDS.flatMap((kind) => {
    const trials = VARIANTS.map((variant) => ({ entries, kind, variant }));
    const results = runsInRelay(__filename, writeUsers, trials, repeats, SMALL_YOUNG_GENERATION);
    return results.map((runs, at) => [`${VARIANTS[at]}, ${kind}`, ...cellsOf(runs, results[0])]);
  });
  printTable(
    [
      `set, ${formatNumber(entries)} entries`,
      ...PHASE_LABELS.flatMap((phase) => [`${phase}, ns`, 'Speed']),
      'Bytes an entry',
      'More',
      ...PHASE_LABELS.map((phase) => `${phase}, spread`),
    ],
    rows,
  );
}
