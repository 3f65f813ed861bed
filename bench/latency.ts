// Checks the emulator: the time that a delay really adds, against the same cache without one. Few
// entries stay in the processor's cache. Many do not, and the delay must not hide behind the miss.
import type { TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, median } from './harness/isolate';
import { TURNS, formatQuartiles, spreadOf, timeTurns } from './harness/pairs';
import { formatSpread, runsAlone, spreadOfRuns } from './harness/runs';
import { formatNumber, formatShare, printTable, say } from './harness/table';
import { EMULATED_LATENCY_NS, openSetUp } from './slow-memory';
import { MIN_TIER_BYTES, load, loadAll } from './subjects';
import { SLOW_BYTES_PER_KEY } from './tiered';
import { VALUE_BYTES, keyOf } from './workload/entries';
import { seededRandom } from './workload/random';

const FEW_ENTRIES = 500;
const MANY_ENTRIES = 500_000;
// Leaves the whole index in the fast tier.
const FAST_BYTES_PER_KEY = 64;

interface Case {
  open(entries: number, delay: number): TierCache<string>;
  call(cache: TierCache<string>, key: string): unknown;
  /** Some 20 ms of them. */
  callsPerTurn: number;
}

const roomFor = (entries: number): number => 2 * MIN_TIER_BYTES + entries * SLOW_BYTES_PER_KEY;

/** Later keys, which are never read, push the entries out of the fast tier. */
function openDemoted(entries: number, emulatedLatencyNs: number): TierCache<string> {
  const fast = MIN_TIER_BYTES + entries * FAST_BYTES_PER_KEY;
  const later = Math.ceil((2 * fast) / VALUE_BYTES);
  const slow = { size: roomFor(entries + later), emulatedLatencyNs };
  const cache = openSetUp({ fast, slow, placement: 'demote-only' });
  loadAll(cache, entries);
  load(cache, later, entries);
  return cache;
}

function openAllSlow(entries: number, fastLatencyNs: number, ordered: boolean): TierCache<string> {
  const cache = openSetUp({ fast: roomFor(entries), fastLatencyNs, ordered });
  loadAll(cache, entries);
  return cache;
}

const CASES: Record<string, Case> = {
  'Slow hit': { open: openDemoted, call: (cache, key) => cache.get(key), callsPerTurn: 30_000 },
  'All-slow hit': {
    open: (entries, delay) => openAllSlow(entries, delay, false),
    call: (cache, key) => cache.get(key),
    callsPerTurn: 30_000,
  },
  'All-slow seek': {
    open: (entries, delay) => openAllSlow(entries, delay, true),
    call: (cache, key) => [...cache.keys({ from: key, to: `${key}\0` })],
    callsPerTurn: 5000,
  },
};

export function measureDelay({
  name,
  entries,
  scale,
}: {
  name: string;
  entries: number;
  scale: number;
}): Figures<'plain' | 'lowerQuartile' | 'median' | 'upperQuartile' | 'slowShare'> {
  const { open, call, callsPerTurn } = CASES[name];
  const calls = Math.ceil(callsPerTurn * Math.min(scale, 1));
  const random = seededRandom(1);
  const ids = new Int32Array(calls * TURNS).map(() => random() * entries);
  const caches = [0, EMULATED_LATENCY_NS].map((delay) => open(entries, delay));
  for (const cache of caches) cache.maintain();
  const [plain, delayed] = timeTurns(
    caches.map((cache) => (turn) => {
      for (let at = turn * calls; at < (turn + 1) * calls; at++) call(cache, keyOf(ids[at]));
    }),
  ).map((turns) => turns.map((millis) => (1e6 * millis) / calls));
  const { hits, slow } = caches[1].stats();
  return {
    plain: median(plain),
    ...spreadOf(delayed.map((nanos, turn) => nanos - plain[turn])),
    slowShare: slow ? slow.hits / hits : 1,
  };
}

function run({ scale, repeats }: Settings): void {
  say(
    [
      `EMULATED: ${EMULATED_LATENCY_NS} ns for each slow access. Keys are read uniformly, and a run's times are medians of ${TURNS} paired turns.`,
      'The spread is the lowest and highest run.',
      'A slow hit should pay one delay, for the entry. An all-slow hit should pay two, as the index is slow too.',
      "A seek finds one key of an ordered cache, and should pay for each of the tree's pages that it reads.",
    ].join('\n'),
  );
  const trials = Object.keys(CASES).flatMap((name) =>
    [FEW_ENTRIES, Math.ceil(MANY_ENTRIES * scale)].map((entries) => ({ name, entries, scale })),
  );
  printTable(
    [
      'Call',
      'Entries',
      'In slow memory',
      'No delay, ns',
      'Added, ns',
      'Quartiles',
      'Delays',
      'Spread',
    ],
    runsAlone(__filename, measureDelay, trials, repeats).map((runs, at) => {
      const middle = (name: keyof (typeof runs)[number]): number =>
        median(runs.map((run) => run[name]));
      const added = spreadOfRuns(runs.map((run) => run.median));
      const [lowerQuartile, upperQuartile] = [middle('lowerQuartile'), middle('upperQuartile')];
      return [
        trials[at].name,
        formatNumber(trials[at].entries),
        formatShare(middle('slowShare')),
        formatNumber(middle('plain')),
        formatNumber(added.median),
        formatQuartiles({ lowerQuartile, median: added.median, upperQuartile }, formatNumber),
        formatNumber(added.median / EMULATED_LATENCY_NS, 2),
        formatSpread(added, formatNumber),
      ];
    }),
  );
}

export const latency: Benchmark = {
  name: 'latency',
  summary: 'the time that an emulated slow tier really adds',
  repeats: 5,
  run,
};
