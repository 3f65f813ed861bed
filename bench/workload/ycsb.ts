// The six core workloads of YCSB (Cooper et al., SoCC 2010), on Zipf 0.99.
import type { TierCache } from 'tiercache';
import { keyOf, newValue } from './entries';
import { ZipfKeys } from './zipf';

/** Draws `count` operations, and returns what makes each. */
export type Workload = (count: number) => (step: number) => void;

export const YCSB = ['A', 'B', 'C', 'D', 'E', 'F'] as const;
export const LONGEST_SCAN = 100;

const SKEW = 0.99;
const WRITE_EVERY = 20;

/** E needs an ordered cache. */
export function ycsb(name: string, cache: TierCache<string>, keys: number): Workload {
  const popularity = new ZipfKeys(keys, SKEW);
  let newest = keys - 1;
  const read = (id: number): unknown => cache.get(keyOf(id));
  const write = (id: number): unknown => cache.set(keyOf(id), newValue(id));
  // `entries` counts as no access, and so would give a placement nothing to go by.
  const scan = (id: number, step: number): unknown => {
    const length = 1 + ((step * 37) % LONGEST_SCAN);
    const found: string[] = [];
    for (const key of cache.keys({ from: keyOf(id) })) if (found.push(key) === length) break;
    return cache.getMany(found);
  };
  const operations: Record<string, (id: number, step: number) => unknown> = {
    A: (id, step) => (step % 2 === 0 ? write(id) : read(id)),
    B: (id, step) => (step % WRITE_EVERY === 0 ? write(id) : read(id)),
    C: read,
    D: (rank, step) => (step % WRITE_EVERY === 0 ? write(++newest) : read(newest - rank)),
    E: (id, step) => (step % WRITE_EVERY === 0 ? write(++newest) : scan(id, step)),
    F: (id, step) => read(id) && step % 2 === 0 && write(id),
  };
  const operate = operations[name];
  return (count) => {
    const ids = name === 'D' ? popularity.drawRanks(count) : popularity.draw(count);
    return (step) => void operate(ids[step], step);
  };
}
