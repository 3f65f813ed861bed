// What deletePrefix and deleteTags cost, for one user and for a tag on very many entries.
import type { Settings } from '../harness/benchmark';
import { type Figures, collectGarbage, measureInTurns } from '../harness/isolate';
import { SHORT_PAUSES, longestCall } from '../harness/stalls';
import { formatNumber, printTable } from '../harness/table';
import { permutation, seededRandom } from '../workload/random';
import {
  ENTRIES_PER_USER,
  KINDS,
  type Layout,
  checkCount,
  fill,
  kindOf,
  openRoomy,
  prefixOf,
  smallValue,
  tagOf,
  userKey,
  userOf,
} from './users';

const DELETED_USERS = 5000;
const WIDE_TAG_ENTRIES = 1_000_000;
const METHODS = ['deletePrefix', 'deleteTags'] as const;

/** Each user is deleted once and is not read before, so the processor has none of it at hand. */
export function measureUserDeletes(
  trial: Layout & { method: (typeof METHODS)[number] },
): Figures<'median' | 'tail'> {
  const isByPrefix = trial.method === 'deletePrefix';
  const allUsers = userOf(trial.entries);
  const users = permutation(allUsers, seededRandom(2)).slice(
    0,
    Math.min(DELETED_USERS, Math.ceil(allUsers / 10)),
  );
  const micros = new Float64Array(users.length);
  const cache = openRoomy(trial, isByPrefix);
  collectGarbage();
  fill(cache, trial.entries, isByPrefix ? undefined : (id): string[] => [tagOf(userOf(id))]);
  users.forEach((user, at) => {
    const start = performance.now();
    if (isByPrefix) cache.deletePrefix(prefixOf(user));
    else cache.deleteTags([tagOf(user)]);
    micros[at] = 1000 * (performance.now() - start);
  });
  checkCount('Entries deleted', trial.entries - cache.size, users.length * ENTRIES_PER_USER);
  micros.sort();
  const at = (share: number): number => micros[Math.floor(share * micros.length)];
  return { median: at(0.5), tail: at(0.99) };
}

export function measureWideDelete(
  trial: Layout & { tagged: number },
): Figures<'wall' | 'running' | 'laterWall' | 'laterRunning'> {
  const { entries, tagged } = trial;
  const cache = openRoomy(trial, false);
  fill(cache, entries, (id) => [id < tagged ? 'wide' : tagOf(userOf(id))]);
  const [wall, running] = longestCall(1, () => cache.deleteTags(['wide']));
  // The entries are collected meanwhile, which must not merely move the wait to another call.
  const [laterWall, laterRunning] = longestCall(Math.ceil(tagged / 4), (step) =>
    cache.set(userKey(entries + step), smallValue(step)),
  );
  let left = 0;
  for (let id = 0; id < entries; id++) if (cache.has(userKey(id))) left++;
  checkCount('Entries left', left, entries - tagged);
  return { wall, running, laterWall, laterRunning };
}

export function runDeletes(entries: number, { scale, repeats }: Settings): void {
  const few = METHODS.flatMap((method) => KINDS.map((isNamed) => ({ entries, isNamed, method })));
  printTable(
    [`Ten entries of ${formatNumber(entries)}`, 'Median, µs', 'p99'],
    measureInTurns(__filename, measureUserDeletes, few, repeats).map(({ median, tail }, at) => [
      `${few[at].method}, ${kindOf(few[at])}`,
      formatNumber(median, 1),
      formatNumber(tail, 1),
    ]),
  );

  const tagged = Math.min(entries, Math.round(WIDE_TAG_ENTRIES * scale));
  const wide = KINDS.map((isNamed) => ({ entries, isNamed, tagged }));
  printTable(
    [
      `A tag on ${formatNumber(tagged)} of ${formatNumber(entries)}`,
      'ms',
      'In CPU time',
      'Longest set after it, ms',
      'In CPU time',
    ],
    measureInTurns(__filename, measureWideDelete, wide, repeats, SHORT_PAUSES).map(
      ({ wall, running, laterWall, laterRunning }, at) => [
        `deleteTags, ${kindOf(wide[at])}`,
        ...[wall, running, laterWall, laterRunning].map((millis) => formatNumber(millis, 2)),
      ],
    ),
  );
}
