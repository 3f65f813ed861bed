// Stores of users with ten entries each, under keys such as user:123:7.
import { TierCache } from 'tiercache';
import { MIN_TIER_BYTES } from '../subjects';
import { newText } from '../workload/entries';
import { permutation, seededRandom } from '../workload/random';

export const ENTRIES_PER_USER = 10;
export const SMALL_VALUE_BYTES = 100;

const ROOMY_BYTES_PER_ENTRY = 400;

export interface Layout {
  entries: number;
  isNamed: boolean;
}

export const KINDS = [false, true] as const;

export function kindOf({ isNamed }: Layout): string {
  return isNamed ? 'named' : 'private';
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

export function openRoomy({ entries, isNamed }: Layout, ordered: boolean): TierCache<string> {
  return new TierCache<string>({
    name: isNamed ? `bench-${process.pid}` : undefined,
    fast: 4 * MIN_TIER_BYTES + entries * ROOMY_BYTES_PER_ENTRY,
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
