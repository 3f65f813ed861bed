// Throughput, latency and tier counts of one workload on several caches.
import type { TierCache } from 'tiercache';
import type { Workload } from '../workload/ycsb';
import { type Figures, nanosPerCall } from './isolate';
import { formatNumber, formatShare, printTable } from './table';

export type RequestFigures = Figures<
  'nanos' | 'fastHits' | 'slowHits' | 'migrations' | 'median' | 'tail' | 'farTail'
>;

export interface Contender {
  cache: TierCache<string>;
  workload: Workload;
}

const SLICES = 15;

function time(workload: Workload, count: number): number {
  const operate = workload(count);
  return nanosPerCall(count, () => {
    for (let step = 0; step < count; step++) operate(step);
  });
}

function measureLatency(workload: Workload, count: number): Figures<'median' | 'tail' | 'farTail'> {
  const latencies = new Float64Array(count);
  const operate = workload(count);
  for (let step = 0, last = performance.now(); step < count; step++) {
    operate(step);
    const now = performance.now();
    latencies[step] = 1e6 * (now - last);
    last = now;
  }
  latencies.sort();
  const at = (share: number): number => latencies[Math.floor(share * count)];
  return { median: at(0.5), tail: at(0.99), farTail: at(0.999) };
}

/**
 * After a warm-up, the contenders take turns in short slices: a machine's speed drifts by more than
 * they differ. Latency has a pass of its own, as reading the clock takes time.
 */
export function measureRequests(
  contenders: readonly Contender[],
  warmUp: number,
  count: number,
): RequestFigures[] {
  for (const { workload } of contenders) time(workload, warmUp);
  const starts = contenders.map(({ cache }) => cache.stats());
  const slice = Math.ceil(count / SLICES);
  const nanos = contenders.map(() => 0);
  for (let turn = 0; turn < SLICES; turn++)
    contenders.forEach(({ workload }, at) => (nanos[at] += time(workload, slice) / SLICES));

  return contenders.map(({ cache, workload }, at) => {
    const [before, after] = [starts[at], cache.stats()];
    const reads = after.hits + after.misses - before.hits - before.misses || 1;
    const moves = after.promotions + after.demotions - before.promotions - before.demotions;
    return {
      nanos: nanos[at],
      fastHits: (after.fast.hits - before.fast.hits) / reads,
      slowHits: ((after.slow?.hits ?? 0) - (before.slow?.hits ?? 0)) / reads,
      migrations: (1000 * moves) / (slice * SLICES),
      ...measureLatency(workload, Math.ceil(count / 4)),
    };
  });
}

/** Throughput is also given as a share of the first row's. */
export function printRequests(
  title: string,
  labels: readonly string[],
  results: readonly RequestFigures[],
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
    ],
    results.map((result, at) => [
      labels[at],
      formatNumber(1e9 / result.nanos),
      ...[results[0].nanos / result.nanos, result.fastHits, result.slowHits].map(formatShare),
      ...[result.migrations, result.median, result.tail, result.farTail].map((figure) =>
        formatNumber(figure),
      ),
    ]),
  );
}
