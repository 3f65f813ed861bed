// What deletePrefix, deleteTags and expireTags cost, for one user and for a tag on very many entries.
import type { TierCache } from 'tiercache';
import type { Settings } from '../harness/benchmark';
import { type Figures, collectGarbage, median } from '../harness/isolate';
import { figureCells, formatSpread, runsAlone, spreadOfRuns } from '../harness/runs';
import { SHORT_PAUSES, longestCall } from '../harness/stalls';
import { formatNumber, printTable } from '../harness/table';
import { permutation, seededRandom } from '../workload/random';
import {
  ENTRIES_PER_USER,
  KINDS,
  type Layout,
  checkCount,
  fill,
  openRoomy,
  prefixOf,
  searchedKinds,
  smallValue,
  tagOf,
  userKey,
  userOf,
} from './users';

const DELETED_USERS = 5000;
const WIDE_TAG_ENTRIES = 1_000_000;
const TAG_METHODS = ['deleteTags', 'expireTags'] as const;
const METHODS = ['deletePrefix', ...TAG_METHODS] as const;

type TagMethod = (typeof TAG_METHODS)[number];

/** For `expireTags` they get a stale window, without which it would only remove them. */
async function fillTagged(
  cache: TierCache<string>,
  { entries, method }: Layout & { method: (typeof METHODS)[number] },
  tagsOf: (id: number) => string[],
): Promise<void> {
  if (method !== 'expireTags') return fill(cache, entries, tagsOf);
  for (const id of permutation(entries, seededRandom(1))) {
    const options = { tags: tagsOf(id), staleWhileRevalidate: Infinity };
    await cache.fetch(userKey(id), () => smallValue(id), options);
  }
  checkCount('Entries that fit', cache.size, entries);
}

function countFresh(cache: TierCache<string>, entries: number): number {
  let count = 0;
  for (let id = 0; id < entries; id++) if (cache.has(userKey(id))) count++;
  return count;
}

/** Each user is deleted once and is not read before, so the processor has none of it at hand. */
export async function measureUserDeletes(
  trial: Layout & { method: (typeof METHODS)[number] },
): Promise<Figures<'median' | 'tail'>> {
  const { entries, method } = trial;
  const isByPrefix = method === 'deletePrefix';
  const allUsers = userOf(entries);
  const users = permutation(allUsers, seededRandom(2)).slice(
    0,
    Math.min(DELETED_USERS, Math.ceil(allUsers / 10)),
  );
  const micros = new Float64Array(users.length);
  const cache = openRoomy(trial, isByPrefix);
  collectGarbage();
  if (isByPrefix) fill(cache, entries);
  else await fillTagged(cache, trial, (id) => [tagOf(userOf(id))]);
  users.forEach((user, at) => {
    const start = performance.now();
    if (isByPrefix) cache.deletePrefix(prefixOf(user));
    else cache[method]([tagOf(user)]);
    micros[at] = 1000 * (performance.now() - start);
  });
  checkCount('Entries left', countFresh(cache, entries), entries - users.length * ENTRIES_PER_USER);
  micros.sort();
  const at = (share: number): number => micros[Math.floor(share * micros.length)];
  return { median: at(0.5), tail: at(0.99) };
}

export async function measureWideDelete(
  trial: Layout & { tagged: number; method: TagMethod },
): Promise<Figures<'wall' | 'running' | 'laterWall' | 'laterRunning'>> {
  const { entries, tagged, method } = trial;
  const cache = openRoomy(trial, false);
  await fillTagged(cache, trial, (id) => [id < tagged ? 'wide' : tagOf(userOf(id))]);
  const [wall, running] = longestCall(1, () => cache[method](['wide']));
  // The entries are collected meanwhile, which must not merely move the wait to another call.
  const [laterWall, laterRunning] = longestCall(Math.ceil(tagged / 4), (step) =>
    cache.set(userKey(entries + step), smallValue(step)),
  );
  checkCount('Entries left', countFresh(cache, entries), entries - tagged);
  return { wall, running, laterWall, laterRunning };
}

export function runDeletes(entries: number, { scale, repeats }: Settings): void {
  const few = METHODS.flatMap((method) =>
    searchedKinds(entries, scale).map((kind) => ({ entries, kind, method })),
  );
  const formatMicros = (micros: number): string => formatNumber(micros, 1);
  printTable(
    [`Ten entries of ${formatNumber(entries)}`, 'Median, µs', 'p99', 'Spread'],
    runsAlone(__filename, measureUserDeletes, few, repeats).map((runs, at) => {
      const [middle, spread] = figureCells(
        spreadOfRuns(runs.map((run) => run.median)),
        formatMicros,
      );
      const tail = formatMicros(median(runs.map((run) => run.tail)));
      return [`${few[at].method}, ${few[at].kind}`, middle, tail, spread];
    }),
  );

  const tagged = Math.min(entries, Math.round(WIDE_TAG_ENTRIES * scale));
  const wide = TAG_METHODS.flatMap((method) =>
    KINDS.map((kind) => ({ entries, kind, tagged, method })),
  );
  const formatMillis = (millis: number): string => formatNumber(millis, 2);
  printTable(
    [
      `A tag on ${formatNumber(tagged)} of ${formatNumber(entries)}`,
      'ms',
      'In CPU time',
      'Longest set after it, ms',
      'In CPU time',
      'Spread, ms',
    ],
    runsAlone(__filename, measureWideDelete, wide, repeats, SHORT_PAUSES).map((runs, at) => [
      `${wide[at].method}, ${wide[at].kind}`,
      ...(['wall', 'running', 'laterWall', 'laterRunning'] as const).map((name) =>
        formatMillis(median(runs.map((run) => run[name]))),
      ),
      formatSpread(spreadOfRuns(runs.map(({ wall }) => wall)), formatMillis),
    ]),
  );
}
