// Throughput, latency and tier counts of one workload on a cache that gets no pause.
import type { TierCache } from 'tiercache';
import type { Workload } from '../workload/ycsb';
import { type Figures, collectGarbage } from './isolate';
import { TURNS, formatQuartiles, speedOf, sumOf, timeFrozenTurns } from './pairs';
import { endTurn } from './relay';
import { type Spread, formatSpread, speedOfRuns, spreadOfRuns } from './runs';
import { formatNumber, formatShare, printTable, say } from './table';

export type RequestFigures = Figures<
  'nanos' | 'fastHits' | 'slowHits' | 'migrations' | 'median' | 'tail' | 'farTail'
> & {
  /** The milliseconds of each turn. */
  turns: number[];
};

export interface Contender {
  cache: TierCache<string>;
  workload: Workload;
  /** Fills the cache just before the warm-up. */
  load?: () => void;
}

type Operate = ReturnType<Workload>;

function repeat(operate: Operate, first: number, count: number): void {
  for (let step = first; step < first + count; step++) operate(step);
}

/** In turns of `slice` calls, so that a slow spell of the machine falls on every contender. */
function measureLatency(
  operate: Operate,
  first: number,
  slice: number,
  latencies: Float64Array,
): Figures<'median' | 'tail' | 'farTail'> {
  const timeEach = (turn: number): void => {
    const end = Math.min((turn + 1) * slice, latencies.length);
    for (let step = turn * slice, last = performance.now(); step < end; step++) {
      operate(first + step);
      const now = performance.now();
      latencies[step] = 1e6 * (now - last);
      last = now;
    }
  };
  timeFrozenTurns(timeEach, Math.ceil(latencies.length / slice));
  endTurn();
  latencies.sort();
  const at = (share: number): number => latencies[Math.floor(share * latencies.length)];
  return { median: at(0.5), tail: at(0.99), farTail: at(0.999) };
}

/**
 * Only in a process of `runRelay`. After a warm-up, the contenders take turns in short slices: a
 * machine's speed drifts by more than they differ. Latency has a pass of its own, as reading the
 * clock takes time. A loaded server gives its mover no idle time, so all keys are drawn before the
 * cache is filled, and even the counters are read on the clock.
 */
export function measureRequests(
  { cache, workload, load }: Contender,
  warmUp: number,
  count: number,
  turnCount: number = TURNS,
): RequestFigures {
  const slice = Math.ceil(count / turnCount);
  const timed = slice * turnCount;
  const latencies = new Float64Array(Math.ceil(count / 4));
  const operate = workload(warmUp + timed + latencies.length);
  // The first call is the slow one, so it is made here.
  let before = cache.stats();
  let after = before;
  collectGarbage();

  load?.();
  repeat(operate, 0, warmUp);
  const turns = timeFrozenTurns((turn) => {
    if (turn === 0) before = cache.stats();
    repeat(operate, warmUp + turn * slice, slice);
    if (turn === turnCount - 1) after = cache.stats();
  }, turnCount);
  const latency = measureLatency(operate, warmUp + timed, slice, latencies);

  const reads = after.hits + after.misses - before.hits - before.misses || 1;
  const moves = after.promotions + after.demotions - before.promotions - before.demotions;
  return {
    turns,
    nanos: (1e6 * sumOf(turns)) / timed,
    fastHits: (after.fast.hits - before.fast.hits) / reads,
    slowHits: ((after.slow?.hits ?? 0) - (before.slow?.hits ?? 0)) / reads,
    migrations: (1000 * moves) / timed,
    ...latency,
  };
}

type Runs = readonly RequestFigures[];

export function figureOf(runs: Runs, name: Exclude<keyof RequestFigures, 'turns'>): Spread {
  return spreadOfRuns(runs.map((run) => run[name]));
}

/** Throughput as a share of the baseline's. The quartiles are those of all the runs' turns. */
export function compareRuns(
  subject: Runs,
  baseline: Runs,
): { paired: Spread; overall: Spread; quartiles: string } {
  const [own, other] = [subject, baseline].map((runs) => runs.map(({ turns }) => turns));
  return {
    paired: speedOfRuns(own, other),
    overall: speedOfRuns(own, other, 'overall'),
    quartiles: formatQuartiles(speedOf(own.flat(), other.flat())),
  };
}

export function explainRequests(repeats: number): void {
  say(
    [
      'No set-up gets a pause: each is frozen outside its turns.',
      "A run's share of throughput is the median of its paired turns. The share by total time also counts rare stalls.",
      'The twin is the first row again, so its distance from 100% is noise.',
      repeats > 1
        ? 'A figure is the median of the runs, and its spread is the lowest and highest run.'
        : 'One run has no spread: give --repeats 5 before you trust a small difference.',
    ].join('\n'),
  );
}

/** `results` has each row's runs. Throughput is also given as a share of the first row's. */
export function printRequests(
  title: string,
  labels: readonly string[],
  results: readonly Runs[],
): void {
  printTable(
    [
      title,
      'Operations/s',
      `Of ${labels[0]}`,
      'Fast hits',
      'Slow hits',
      'Moves per 1,000',
      'p50, ns',
      'p99',
      'p99.9',
      'Quartiles',
      'By total time',
      'Spread',
      'Spread, by total time',
      'Spread, p99',
      'Spread, p99.9',
    ],
    results.map((runs, at) => {
      const { paired, overall, quartiles } = compareRuns(runs, results[0]);
      return [
        labels[at],
        formatNumber(1e9 / figureOf(runs, 'nanos').median),
        ...[paired, figureOf(runs, 'fastHits'), figureOf(runs, 'slowHits')].map(({ median }) =>
          formatShare(median),
        ),
        ...(['migrations', 'median', 'tail', 'farTail'] as const).map((name) =>
          formatNumber(figureOf(runs, name).median),
        ),
        quartiles,
        formatShare(overall.median),
        ...[paired, overall].map((share) => formatSpread(share, formatShare)),
        ...(['tail', 'farTail'] as const).map((name) =>
          formatSpread(figureOf(runs, name), formatNumber),
        ),
      ];
    }),
  );
}
