// The caches under comparison, each with its defaults.

import { TierCache } from 'tiercache';
import { isMissing, requirePeer } from './harness/peers';
import { keyOf, newValue } from './workload/entries';

export interface Subject {
  get(key: string): string | undefined;
  set(key: string, value: string): unknown;
  readonly size: number;
}

/** A subject is limited by `bytes`, or by `entries` if it cannot see its own memory. */
export interface Capacity {
  bytes: number;
  entries: number;
}

export const MIN_TIER_BYTES = 4 * 1024 * 1024;

const OPENERS = {
  tiercache: ({ bytes }: Capacity): Subject => new TierCache<string>({ fast: tierSize(bytes) }),
  'lru-cache': ({ entries }: Capacity): Subject =>
    new (lruCache())<string, string>({ max: entries }),
};

export type SubjectName = keyof typeof OPENERS;

export function lruCache(): typeof import('lru-cache').LRUCache {
  return requirePeer<typeof import('lru-cache')>('lru-cache').LRUCache;
}

export function installedSubjects(): SubjectName[] {
  return isMissing('lru-cache') ? ['tiercache'] : ['tiercache', 'lru-cache'];
}

/** The nearest size that a tier can have. */
export function tierSize(bytes: number): number {
  return Math.max(MIN_TIER_BYTES, Math.round(bytes));
}

export function openSubject(name: SubjectName, capacity: Capacity): Subject {
  return OPENERS[name](capacity);
}

/** Stores the keys numbered from `first`, `count` of them. */
export function load(subject: Subject, count: number, first: number = 0): void {
  for (let id = first; id < first + count; id++) subject.set(keyOf(id), newValue(id));
}

/** Like `load` on an empty subject, but throws unless it keeps them all. */
export function loadAll(subject: Subject, count: number): void {
  load(subject, count);
  if (subject.size !== count) throw new Error(`Only ${subject.size} of ${count} entries fit.`);
}

/** Stores new keys until a fifth of them have been evicted, and returns how many it stored. */
export function overfill(subject: Subject): number {
  const batch = 1000;
  let stored = 0;
  do {
    load(subject, batch, stored);
    stored += batch;
  } while (subject.size > stored * 0.8);
  return stored;
}
