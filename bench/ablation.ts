// The ablation that Wang (2024, 6.2) leaves as future work: sdTMM with one part taken away at a time.
import { type Options, TierCache } from 'tiercache';
import { checkChoice } from '#internal/base/checks';
import { ablations } from '#internal/cache/open';
import type { Benchmark, Settings } from './harness/benchmark';
import {
  type Contender,
  type RequestFigures,
  explainRequests,
  measureRequests,
  printRequests,
} from './harness/requests';
import { runsInRelay } from './harness/runs';
import { say } from './harness/table';
import { EMULATED_LATENCY_NS, type Nodes, findNodes, launchNear, slowTier } from './slow-memory';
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
  twin: {},
};

function openVariant(variant: Variant, keys: number, nodes: Nodes | null): Contender {
  const { cascades = false, lacksInsertionPoints = false, ...options } = variant;
  Object.assign(ablations, { cascades, lacksInsertionPoints });
  const cache = new TierCache<string>({
    fast: { size: tierSize(keys * FAST_BYTES_PER_KEY), node: nodes?.fast },
    slow: slowTier(tierSize(keys * SLOW_BYTES_PER_KEY), nodes),
    heap: 0,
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

interface Trial {
  name: string;
  keys: number;
  nodes: Nodes | null;
}

export function runVariant({ name, keys, nodes }: Trial): RequestFigures {
  return measureRequests(openVariant(VARIANTS[name], keys, nodes), 4 * keys, 2 * keys);
}

/** The benchmark, or only some variants of it. */
export function compareVariants({
  scale = 1,
  repeats = 1,
  variants: names = Object.keys(VARIANTS),
}: Partial<Settings> & { variants?: string[] }): void {
  for (const name of names) checkChoice(name, 'A variant', Object.keys(VARIANTS));
  const nodes = findNodes();
  const memory = nodes
    ? `Real nodes: fast on ${nodes.fast}, slow on ${nodes.slow}.`
    : `EMULATED: ${EMULATED_LATENCY_NS} ns for each slow access.`;
  say(`${memory} Zipf 0.9; a tenth of the keys fit the fast tier, and half the cache.`);
  if (KEYS * scale * FAST_BYTES_PER_KEY < MIN_TIER_BYTES)
    say('TOO SMALL: more keys than that fit the smallest tier. Give a larger --scale.');
  explainRequests(repeats);
  const trials = names.map((name) => ({ name, keys: Math.round(KEYS * scale), nodes }));
  const results = runsInRelay(__filename, runVariant, trials, repeats, launchNear(nodes));
  printRequests('Variant', names, results);
}

export const ablation: Benchmark = {
  name: 'ablation',
  summary: 'what each part of sdTMM is worth',
  repeats: 1,
  run: compareVariants,
};
