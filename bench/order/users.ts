// Stores of users with ten entries each, under keys such as user:123:7.
import { TierCache } from 'tiercache';
import { MIB } from '../harness/table';
import { MIN_TIER_BYTES } from '../subjects';
import { newText } from '../workload/entries';
import { permutation, seededRandom } from '../workload/random';

export const ENTRIES_PER_USER = 10;
export const SMALL_VALUE_BYTES = 100;

const ROOMY_BYTES_PER_ENTRY = 400;

// A named cache has more shards the larger it is, however few its entries, and a search visits each.
const LARGE_BYTES = 4096 * MIB;

export const KINDS = ['private', 'named'] as const;
export const LARGE = 'named, 4 GiB';

export interface Layout {
  entries: number;
  kind: (typeof KINDS)[number] | typeof LARGE;
}

function roomFor(entries: number): number {
  return 4 * MIN_TIER_BYTES + entries * ROOMY_BYTES_PER_ENTRY;
}

/** For what searches every shard. A shrunken run, perhaps on a small machine, has no large cache. */
export function searchedKinds(entries: number, scale: number): Layout['kind'][] {
  return scale >= 1 && roomFor(entries) < LARGE_BYTES / 2 ? [...KINDS, LARGE] : [...KINDS];
}

export function userOf(id: number): number {
  return Math.floor(id / ENTRIES_PER_USER);
}

export function tagOf(user: number): string {
  return `user:${user}`;
}

export function prefixOf(user: number): string {
  return `user:${user}:`;
}

export function userKey(id: number): string {
  return `user:${userOf(id)}:${id % ENTRIES_PER_USER}`;
}

export function smallValue(id: number): string {
  return newText(id, SMALL_VALUE_BYTES);
}

export function openRoomy({ entries, kind }: Layout, ordered: boolean): TierCache<string> {
  return new TierCache<string>({
    name: kind === 'private' ? undefined : `bench-${process.pid}`,
    fast: kind === LARGE ? LARGE_BYTES : roomFor(entries),
    ordered,
  });
}

export function checkCount(what: string, found: number, expected: number): void {
  if (found !== expected) throw new Error(`${what}: ${found} instead of ${expected}.`);
}

/** In random order, so that neighbouring keys are not neighbours in memory. */
export function fill(
  cache: TierCache<string>,
  entries: number,
  tagsOf?: (id: number) => string[],
): void {
  for (const id of permutation(entries, seededRandom(1)))
    cache.set(userKey(id), smallValue(id), tagsOf && { tags: tagsOf(id) });
  checkCount('Entries that fit', cache.size, entries);
}
