// Ranges of 100 from a random user, against lmdb.
import type { Settings } from '../harness/benchmark';
import { median } from '../harness/isolate';
import { isMissing, requirePeer } from '../harness/peers';
import { formatSpread, runsInRelay, speedOfRuns } from '../harness/runs';
import { formatNumber, formatRatio, printTable } from '../harness/table';
import { temporaryFolder } from '../peers/stores';
import { seededRandom } from '../workload/random';
import { timeInTurns } from './turns';
import {
  KINDS,
  type Layout,
  checkCount,
  fill,
  openRoomy,
  prefixOf,
  searchedKinds,
  smallValue,
  userKey,
  userOf,
} from './users';

const LENGTH = 100;
const RANGES = 2500;
const ENTRIES_PER_TRANSACTION = 100_000;

const LABELS = {
  keys: 'keys',
  entries: 'entries',
  reverseKeys: 'keys, in reverse',
  reverseEntries: 'entries, in reverse',
};

type Walk = keyof typeof LABELS;

/** The nanoseconds of a range in each turn. */
type RangeTimes = Record<Walk, number[]> & { checksum: number };

interface Trial {
  subject: Layout['kind'] | 'lmdb';
  entries: number;
  ranges: number;
}

/** Each reads one range, and returns the total length of the strings that it was given. */
interface Ranger {
  keys(start: string, reverse: boolean): number;
  entries(start: string, reverse: boolean): number;
}

function openTierCache(layout: Layout): Ranger {
  const cache = openRoomy(layout, true);
  fill(cache, layout.entries);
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

export function walkRanges(trial: Trial): RangeTimes {
  const { subject, entries } = trial;
  const ranger = subject === 'lmdb' ? openLmdb(trial) : openTierCache({ kind: subject, entries });
  const random = seededRandom(3);
  let checksum = 0;
  const time = (method: keyof Ranger, reverse: boolean): number[] => {
    // A user's prefix is no key, so it does not matter whether a subject includes its bound.
    const walk = (): number =>
      (checksum += ranger[method](prefixOf(userOf(random() * entries)), reverse));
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

export function runRanges(entries: number, { scale, repeats }: Settings): void {
  const kinds = searchedKinds(entries, scale);
  const peers: Trial['subject'][] = isMissing('lmdb') ? [] : ['lmdb'];
  const large = kinds.slice(KINDS.length);
  const subjects: Trial['subject'][] = [...KINDS, ...peers, ...large];
  const ranges = Math.ceil(RANGES * Math.min(1, 10 * scale));
  const trials = subjects.map((subject) => ({ subject, entries, ranges }));
  const results = runsInRelay(__filename, walkRanges, trials, repeats);
  for (const { checksum } of results.flat())
    checkCount('Characters read', checksum, results[0][0].checksum);
  const compared = peers.length > 0 ? kinds : [];
  const header = [
    `${LENGTH} of ${formatNumber(entries)}`,
    ...[...KINDS, ...peers].map((subject) => `${subject}, µs`),
    ...compared.map((kind) => `Speed, ${kind}`),
    ...large.map((kind) => `${kind}, µs`),
    ...compared.map((kind) => `Spread, ${kind}`),
  ];
  const rows = (Object.keys(LABELS) as Walk[]).map((walk) => {
    const nanosOf = (subject: Trial['subject']): number[][] =>
      results[subjects.indexOf(subject)].map((run) => run[walk]);
    const microsOf = (subject: Trial['subject']): string =>
      formatNumber(median(nanosOf(subject).map(median)) / 1000, 1);
    const speeds = compared.map((kind) => speedOfRuns(nanosOf(kind), nanosOf('lmdb')));
    return [
      LABELS[walk],
      ...[...KINDS, ...peers].map(microsOf),
      ...speeds.map((speed) => formatRatio(speed.median)),
      ...large.map(microsOf),
      ...speeds.map((speed) => formatSpread(speed)),
    ];
  });
  printTable(header, rows);
}
