// The ablation that Wang (2024, 6.2) leaves as future work: sdTMM with one part taken away at a time.
import { type Options, TierCache } from 'tiercache';
import { ablations } from '#internal/cache/open';
import type { Benchmark, Settings } from './harness/benchmark';
import { measureTogether } from './harness/isolate';
import {
  type Contender,
  type RequestFigures,
  measureRequests,
  printRequests,
} from './harness/requests';
import { say } from './harness/table';
import { MIN_TIER_BYTES, tierSize } from './subjects';
import { keyOf, newValue } from './workload/entries';
import type { Workload } from './workload/ycsb';
import { ZipfKeys } from './workload/zipf';

const KEYS = 1_000_000;
const FAST_BYTES_PER_KEY = 40;
const SLOW_BYTES_PER_KEY = 140;

type Variant = Options & Partial<typeof ablations>;

// A cascade happens only where nothing collects memory ahead of the writer.
const VARIANTS: Record<string, Variant> = {
  sdTMM: {},
  'No promotion threshold': { placement: 'naive' },
  'No promotion': { placement: 'demote-only' },
  'No insertion points': { lacksInsertionPoints: true },
  'No proactive collection': { background: false },
  'That, and cascading evictions': { background: false, cascades: true },
  "tiercache's defaults": { placement: 'auto', policy: 'auto' },
};

function openVariant(variant: Variant, keys: number): Contender {
  const { cascades = false, lacksInsertionPoints = false, ...options } = variant;
  Object.assign(ablations, { cascades, lacksInsertionPoints });
  const cache = new TierCache<string>({
    fast: tierSize(keys * FAST_BYTES_PER_KEY),
    slow: { size: tierSize(keys * SLOW_BYTES_PER_KEY), emulatedLatencyNs: 150 },
    placement: 'reuse-time',
    policy: 'lru',
    ...options,
  });
  const popularity = new ZipfKeys(keys, 0.9);
  const lookUp: Workload = (count) => {
    const ids = popularity.draw(count);
    return (step) =>
      void (cache.get(keyOf(ids[step])) ?? cache.set(keyOf(ids[step]), newValue(step)));
  };
  return { cache, workload: lookUp };
}

export function measureVariants(keys: number): RequestFigures[] {
  const contenders = Object.values(VARIANTS).map((variant) => openVariant(variant, keys));
  return measureRequests(contenders, 4 * keys, 2 * keys);
}

function run({ scale, repeats }: Settings): void {
  say(
    'EMULATED: 150 ns for each slow access. Zipf 0.9; a tenth of the keys fit the fast tier, and half the cache.',
  );
  if (KEYS * scale * FAST_BYTES_PER_KEY < MIN_TIER_BYTES)
    say('TOO SMALL: more keys than that fit the smallest tier. Give a larger --scale.');
  printRequests(
    'Variant',
    Object.keys(VARIANTS),
    measureTogether(__filename, measureVariants, Math.round(KEYS * scale), repeats),
  );
}

export const ablation: Benchmark = {
  name: 'ablation',
  summary: 'what each part of sdTMM is worth',
  repeats: 1,
  run,
};
