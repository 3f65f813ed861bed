// The caches that hold objects and pages, and how they are filled.
import { TierCache } from 'tiercache';
import { isMissing } from '../harness/peers';
import { MIB } from '../harness/table';
import { lruCache } from '../subjects';
import { keyOf } from '../workload/entries';

export interface Subject<Value> {
  get(key: string): Value | undefined;
  set(key: string, value: Value): unknown;
}

export type SubjectName = 'lru-cache' | 'defaults' | 'heap: 0' | 'copy: false' | 'JSON by hand';

export const SKEW = 0.99;
export const MANY = 500_000;
export const FEW = 10_000;
export const ROOM_PER_OBJECT = 1024;
export const ROOMY_HEAP = 64 * MIB;

export function scaled(count: number, scale: number): number {
  return Math.max(100, Math.round(count * scale));
}

/** The names, after lru-cache if it is installed. */
export function besidePeer(...names: SubjectName[]): SubjectName[] {
  return isMissing('lru-cache') ? names : ['lru-cache', ...names];
}

export function labelOf(name: SubjectName): string {
  return name === 'lru-cache' ? name : `tiercache, ${name}`;
}

function open<Value extends object | string>(
  name: SubjectName,
  entries: number,
  fast: number,
): Subject<Value> {
  switch (name) {
    case 'lru-cache':
      return new (lruCache())<string, Value>({ max: entries });
    case 'defaults':
      return new TierCache<Value>({ fast });
    case 'heap: 0':
      return new TierCache<Value>({ fast, heap: 0 });
    case 'copy: false':
      return new TierCache<Value>({ fast, copy: false, heap: ROOMY_HEAP });
    case 'JSON by hand': {
      const cache = new TierCache<string>({ fast, heap: 0 });
      return {
        get: (key) => JSON.parse(cache.get(key) as string) as Value,
        set: (key, value) => cache.set(key, JSON.stringify(value)),
      };
    }
  }
}

/** With room for all the entries, so that every read is a hit. */
export function openFilled<Value extends object | string>(
  name: SubjectName,
  entries: number,
  roomEach: number,
  newValue: (id: number) => Value,
): Subject<Value> {
  const subject = open<Value>(name, entries, 64 * MIB + entries * roomEach);
  for (let id = 0; id < entries; id++) subject.set(keyOf(id), newValue(id));
  return subject;
}
