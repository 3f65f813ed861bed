// What order and tags cost a writer, in time and in memory, against a store with neither.
import type { Settings } from '../harness/benchmark';
import { type Figures, measureTogether, settledRss } from '../harness/isolate';
import { runRelay } from '../harness/relay';
import { formatNumber, formatShare, printTable } from '../harness/table';
import { tierSize } from '../subjects';
import { permutation, seededRandom } from '../workload/random';
import { timeInTurns } from './turns';
import {
  KINDS,
  type Layout,
  checkCount,
  kindOf,
  openRoomy,
  smallValue,
  tagOf,
  userKey,
  userOf,
} from './users';

const MOST_WRITES = 1_000_000;
const VARIANTS = ['plain', 'ordered', 'tagged'] as const;
const PHASES = ['insert', 'overwrite', 'evict'] as const;

// Left alone, V8's young generation grows by up to 32 MiB, which is no entry's memory.
const SMALL_YOUNG_GENERATION = ['--max-semi-space-size=1'];

type Trial = Layout & { variant: (typeof VARIANTS)[number] };
type WriteFigures = Figures<(typeof PHASES)[number] | 'bytes'>;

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
  while (cache.stats().evictions - evicted < writes / 4)
    for (let step = 0; step < 10_000; step++) writeNew();
  return { insert, overwrite, evict: timeInTurns(writes, writeNew), bytes };
}

export function measureWrites(trials: Trial[]): Promise<WriteFigures[]> {
  return runRelay(__filename, writeUsers, trials, undefined, {
    nodeFlags: SMALL_YOUNG_GENERATION,
  });
}

export function runWrites(entries: number, { repeats }: Settings): void {
  const rows = KINDS.flatMap((isNamed) => {
    const trials = VARIANTS.map((variant) => ({ entries, isNamed, variant }));
    const results = measureTogether(__filename, measureWrites, trials, repeats);
    const [plain] = results;
    return results.map((figures, at) => [
      `${VARIANTS[at]}, ${kindOf(trials[at])}`,
      ...PHASES.flatMap((phase) => [
        formatNumber(figures[phase]),
        formatShare(plain[phase] / figures[phase]),
      ]),
      formatNumber(figures.bytes, 1),
      formatNumber(figures.bytes - plain.bytes, 1),
    ]);
  });
  printTable(
    [
      `set, ${formatNumber(entries)} entries`,
      ...['Insert', 'Overwrite', 'Evicting'].flatMap((phase) => [`${phase}, ns`, 'Speed']),
      'Bytes an entry',
      'More',
    ],
    rows,
  );
}
