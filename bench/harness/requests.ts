// Throughput, latency and tier counts of a workload on one cache.
import type { TierCache } from 'tiercache';
import type { Workload } from '../workload/ycsb';
import { type Figures, nanosPerCall } from './isolate';
import { formatNumber, formatShare, printTable } from './table';

export type RequestFigures = Figures<
  'nanos' | 'fastHits' | 'slowHits' | 'migrations' | 'median' | 'tail' | 'farTail'
>;

/** Warms up first. Latency has a pass of its own, as reading the clock takes time. */
export function measureRequests(
  cache: TierCache<string>,
  workload: Workload,
  warmUp: number,
  count: number,
): RequestFigures {
  const time = (length: number): number => {
    const operate = workload(length);
    return nanosPerCall(length, () => {
      for (let step = 0; step < length; step++) operate(step);
    });
  };
  time(warmUp);
  const before = cache.stats();
  const nanos = time(count);
  const after = cache.stats();

  const latencies = new Float64Array(Math.ceil(count / 4));
  const operate = workload(latencies.length);
  for (let step = 0, last = performance.now(); step < latencies.length; step++) {
    operate(step);
    const now = performance.now();
    latencies[step] = 1e6 * (now - last);
    last = now;
  }
  latencies.sort();
  const [median, tail, farTail] = [0.5, 0.99, 0.999].map(
    (share) => latencies[Math.floor(share * latencies.length)],
  );
  const reads = after.hits + after.misses - before.hits - before.misses || 1;
  return {
    nanos,
    fastHits: (after.fast.hits - before.fast.hits) / reads,
    slowHits: ((after.slow?.hits ?? 0) - (before.slow?.hits ?? 0)) / reads,
    migrations:
      (1000 * (after.promotions + after.demotions - before.promotions - before.demotions)) / count,
    median,
    tail,
    farTail,
  };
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
