// Ranges of 100 from a random user, against lmdb.
import type { Settings } from '../harness/benchmark';
import { type Figures, measureTogether } from '../harness/isolate';
import { isMissing, requirePeer } from '../harness/peers';
import { runRelay } from '../harness/relay';
import { formatNumber, formatRatio, printTable } from '../harness/table';
import { temporaryFolder } from '../peers/stores';
import { seededRandom } from '../workload/random';
import { timeInTurns } from './turns';
import { checkCount, fill, openRoomy, prefixOf, smallValue, userKey, userOf } from './users';

const LENGTH = 100;
const RANGES = 10_000;
const ENTRIES_PER_TRANSACTION = 100_000;

const LABELS = {
  keys: 'keys',
  entries: 'entries',
  reverseKeys: 'keys, in reverse',
  reverseEntries: 'entries, in reverse',
};

type Walk = keyof typeof LABELS;
type RangeFigures = Figures<Walk | 'checksum'>;

interface Trial {
  subject: 'private' | 'named' | 'lmdb';
  entries: number;
  ranges: number;
}

/** Each reads one range, and returns the total length of the strings that it was given. */
interface Ranger {
  keys(start: string, reverse: boolean): number;
  entries(start: string, reverse: boolean): number;
}

function openTierCache({ subject, entries }: Trial): Ranger {
  const cache = openRoomy({ entries, isNamed: subject === 'named' }, true);
  fill(cache, entries);
  return {
    keys(start, reverse): number {
      let [total, left] = [0, LENGTH];
      for (const key of cache.keys(reverse ? { to: start, reverse } : { from: start })) {
        total += key.length;
        if (--left === 0) break;
      }
      return total;
    },
    entries(start, reverse): number {
      let [total, left] = [0, LENGTH];
      for (const entry of cache.entries(reverse ? { to: start, reverse } : { from: start })) {
        total += entry[0].length + entry[1].length;
        if (--left === 0) break;
      }
      return total;
    },
  };
}

/** It is filled user by user, which is far quicker for it than random order. */
function openLmdb({ entries }: Trial): Ranger {
  const database = requirePeer<typeof import('lmdb')>('lmdb').open<string, string>({
    path: temporaryFolder(),
    encoding: 'string',
    noSync: true,
    noSubdir: false,
  });
  for (let id = 0; id < entries;)
    database.transactionSync(() => {
      for (const end = Math.min(entries, id + ENTRIES_PER_TRANSACTION); id < end; id++)
        database.putSync(userKey(id), smallValue(id));
    });
  return {
    keys(start, reverse): number {
      let total = 0;
      for (const key of database.getKeys({ start, reverse, limit: LENGTH })) total += key.length;
      return total;
    },
    entries(start, reverse): number {
      let total = 0;
      for (const { key, value } of database.getRange({ start, reverse, limit: LENGTH }))
        total += key.length + value.length;
      return total;
    },
  };
}

export function walkRanges(trial: Trial): RangeFigures {
  const ranger = trial.subject === 'lmdb' ? openLmdb(trial) : openTierCache(trial);
  const random = seededRandom(3);
  let checksum = 0;
  const time = (method: keyof Ranger, reverse: boolean): number => {
    // A user's prefix is no key, so it does not matter whether a subject includes its bound.
    const walk = (): number =>
      (checksum += ranger[method](prefixOf(userOf(random() * trial.entries)), reverse));
    for (let step = 0; step < trial.ranges / 4; step++) walk();
    return timeInTurns(trial.ranges, walk);
  };
  return {
    keys: time('keys', false),
    entries: time('entries', false),
    reverseKeys: time('keys', true),
    reverseEntries: time('entries', true),
    checksum,
  };
}

export function measureRanges(trials: Trial[]): Promise<RangeFigures[]> {
  return runRelay(__filename, walkRanges, trials);
}

export function runRanges(entries: number, { scale, repeats }: Settings): void {
  const subjects: Trial['subject'][] = ['private', 'named'];
  if (!isMissing('lmdb')) subjects.push('lmdb');
  const trials = subjects.map((subject) => ({
    subject,
    entries,
    ranges: Math.ceil(RANGES * Math.min(1, 10 * scale)),
  }));
  const results = measureTogether(__filename, measureRanges, trials, repeats);
  for (const { checksum } of results) checkCount('Characters read', checksum, results[0].checksum);
  const lmdb = results.at(2);
  printTable(
    [
      `${LENGTH} of ${formatNumber(entries)}`,
      ...subjects.map((subject) => `${subject}, µs`),
      ...(lmdb ? ['Speed, private', 'Speed, named'] : []),
    ],
    (Object.keys(LABELS) as Walk[]).map((walk) => [
      LABELS[walk],
      ...results.map((figures) => formatNumber(figures[walk] / 1000, 1)),
      ...(lmdb ? results.slice(0, 2).map((ours) => formatRatio(lmdb[walk] / ours[walk])) : []),
    ]),
  );
}
