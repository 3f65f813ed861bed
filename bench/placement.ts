// How well each placement keeps the hot keys in the fast tier, before and after the order of
// popularity reverses (Wang, 5.2.4.3). The ideal is a fast tier that holds as many entries, all of
// them the most popular. The loop never yields, so the cache gets no help from the event loop.
import type { Placement, TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import type { Figures } from './harness/isolate';
import { type Spread, formatSpread, runsAlone, spreadOfRuns } from './harness/runs';
import { formatNumber, formatShare, printTable, say } from './harness/table';
import { comparePlacements } from './placement-traces';
import { fastBytesFor, openLoaded } from './tiered';
import { VALUE_BYTES, keyOf } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const KEYS = 300_000;
const REQUESTS_PER_KEY = 20;
const SKEWS = [0.8, 0.99];
const FAST_SHARES = [0.1, 0.2];
const PLACEMENTS: readonly Placement[] = ['auto', 'reuse-time', 'naive', 'demote-only'];

const OCCUPANCY_SAMPLES = 50;

interface Trial {
  placement: Placement;
  keys: number;
  skew: number;
  fastBytes: number;
}

interface Phase {
  fastEntries: number;
  shareOfIdeal: number;
  /** For each 1,000 requests of the last quarter. */
  promotions: number;
}

function getEach(cache: TierCache<string>, ids: Int32Array): void {
  for (let i = 0; i < ids.length; i++) {
    if (cache.get(keyOf(ids[i])) === undefined) throw new Error(`${keyOf(ids[i])} was lost.`);
  }
}

/** The first three quarters of the requests let the placement settle; the last is measured. */
function runPhase(cache: TierCache<string>, popularity: ZipfKeys, ids: Int32Array): Phase {
  const measured = ids.subarray(Math.floor(ids.length * 0.75));
  getEach(cache, ids.subarray(0, ids.length - measured.length));

  const start = cache.stats();
  const step = Math.ceil(measured.length / OCCUPANCY_SAMPLES);
  let fastEntries = 0;
  for (let sample = 0; sample < OCCUPANCY_SAMPLES; sample++) {
    getEach(cache, measured.subarray(sample * step, (sample + 1) * step));
    fastEntries += cache.stats().fast.entries / OCCUPANCY_SAMPLES;
  }
  const end = cache.stats();

  const hitRate = (end.fast.hits - start.fast.hits) / measured.length;
  return {
    fastEntries,
    shareOfIdeal: hitRate / popularity.massOfTop(fastEntries),
    promotions: ((end.promotions - start.promotions) / measured.length) * 1000,
  };
}

export function measureShift({
  placement,
  keys,
  skew,
  fastBytes,
}: Trial): Figures<
  'fastShare' | 'idealBefore' | 'idealAfter' | 'promotedBefore' | 'promotedAfter' | 'promoted'
> {
  const popularity = new ZipfKeys(keys, skew);
  const firstIds = popularity.draw(keys * REQUESTS_PER_KEY);
  popularity.reverse();
  const secondIds = popularity.draw(keys * REQUESTS_PER_KEY);

  const cache = openLoaded(keys, fastBytes, placement);
  const before = runPhase(cache, popularity, firstIds);
  const after = runPhase(cache, popularity, secondIds);
  return {
    fastShare: after.fastEntries / keys,
    idealBefore: before.shareOfIdeal,
    idealAfter: after.shareOfIdeal,
    promotedBefore: before.promotions,
    promotedAfter: after.promotions,
    promoted: (cache.stats().promotions / (firstIds.length + secondIds.length)) * 1000,
  };
}

function run({ scale, repeats, traces }: Settings): void {
  if (traces.length > 0) return comparePlacements(traces, repeats);
  const keys = Math.round(KEYS * scale);
  say(
    `${formatNumber(keys)} keys, ${VALUE_BYTES}-byte strings, ${REQUESTS_PER_KEY} requests a key ` +
      'before the shift and as many after.\n"Before" and "after" are the last quarter of each ' +
      'phase. Promotions are for each 1,000 requests.',
  );

  for (const share of FAST_SHARES) {
    const fastBytes = fastBytesFor(keys, share);
    for (const skew of SKEWS) {
      const trials = PLACEMENTS.map((placement) => ({ placement, keys, skew, fastBytes }));
      const results = runsAlone(__filename, measureShift, trials, repeats);
      printTable(
        [
          `Zipf ${skew}, ${share * 100}% fast`,
          'Keys in fast',
          'Of ideal, before',
          'after',
          'Promotions, before',
          'after',
          'whole run',
          'Spread, of ideal after',
        ],
        results.map((runs, index) => {
          const of = (name: keyof (typeof runs)[number]): Spread =>
            spreadOfRuns(runs.map((run) => run[name]));
          return [
            PLACEMENTS[index],
            formatShare(of('fastShare').median),
            ...[of('idealBefore'), of('idealAfter')].map(({ median }) => formatNumber(median, 3)),
            ...[of('promotedBefore'), of('promotedAfter'), of('promoted')].map(({ median }) =>
              formatNumber(median, 1),
            ),
            formatSpread(of('idealAfter'), (share) => formatNumber(share, 3)),
          ];
        }),
      );
    }
  }
}

export const placement: Benchmark = {
  name: 'placement',
  summary: 'fast-tier hits against the ideal while the hot set shifts, or on a trace',
  repeats: 1,
  run,
};
