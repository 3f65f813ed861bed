// The two kinds of write that are compared, and a cache in the steady state of each.
import { TierCache } from 'tiercache';
import { MIB } from '../harness/table';
import { load, overfill, tierSize } from '../subjects';
import { keyOf, newValue } from '../workload/entries';
import { seededRandom } from '../workload/random';

export const WRITE_KINDS = ['Overwriting', 'Evicting'] as const;

export interface Writes {
  kind: (typeof WRITE_KINDS)[number];
  bytes: number;
  keys: number;
}

const CACHE_BYTES = 256 * MIB;
const ROOMY_BYTES_PER_KEY = 600;

// So many that nearly every write is of a key that the cache lacks.
const ENDLESS_KEYS = 1e9;

export function writesAt(scale: number): Writes[] {
  const bytes = tierSize(CACHE_BYTES * scale);
  return WRITE_KINDS.map((kind) => ({
    kind,
    bytes,
    keys: kind === 'Evicting' ? ENDLESS_KEYS : Math.floor(bytes / ROOMY_BYTES_PER_KEY),
  }));
}

export function openFilled(name: string, { kind, bytes, keys }: Writes): TierCache<string> {
  const cache = new TierCache<string>({ name, fast: bytes });
  if (kind === 'Evicting') overfill(cache);
  else load(cache, keys);
  return cache;
}

/** Returns what makes `count` more writes, to keys drawn uniformly. */
export function uniformWriter(
  cache: TierCache<string>,
  keys: number,
  seed: number,
): (count: number) => void {
  const random = seededRandom(seed);
  return (count) => {
    for (let step = 0; step < count; step++) {
      const id = Math.floor(random() * keys);
      cache.set(keyOf(id), newValue(id));
    }
  };
}
