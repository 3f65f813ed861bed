// How long a write holds anything shared, and what that predicts for a machine with many cores.
import { probeLocks } from '#internal/cache/inspect';
import type { Settings } from '../harness/benchmark';
import { type Figures, measureInTurns, nanosPerCall } from '../harness/isolate';
import { formatNumber, formatRatio, formatShare, printTable, say } from '../harness/table';
import { ZipfKeys } from '../workload/zipf';
import { SKEW } from './client';
import { type WriteCosts, predictWritesPerSecond } from './queueing';
import { type Writes, openFilled, uniformWriter, writesAt } from './writes';

const WRITES_PER_SLICE = 200_000;
const SLICES = 5;
const CORES = 64;
const ZIPF_KEYS = 1_000_000;

/** Timing the locks slows a write, so the write's own time comes from the slices in between. */
export function measureHolds({
  writes,
  count,
}: {
  writes: Writes;
  count: number;
}): Figures<keyof WriteCosts | 'shardHolds' | 'allocatorHolds'> {
  const cache = openFilled(`bench-${process.pid}`, writes);
  const write = uniformWriter(cache, writes.keys, 1);
  write(count);
  const means = {
    write: 0,
    shardHold: 0,
    allocatorHold: 0,
    shardHolds: 0,
    allocatorHolds: 0,
    shards: 0,
  };
  for (let slice = 0; slice < SLICES; slice++) {
    means.write += nanosPerCall(count, () => write(count)) / SLICES;
    probeLocks(cache, true);
    write(count);
    const { shards, shard, slabAllocator } = probeLocks(cache, false);
    means.shards = shards;
    means.shardHold += shard.nanos / (SLICES * count);
    means.shardHolds += shard.holds / (SLICES * count);
    means.allocatorHold += slabAllocator.nanos / (SLICES * count);
    means.allocatorHolds += slabAllocator.holds / (SLICES * count);
  }
  return means;
}

export function runHolds({ scale, repeats }: Settings): void {
  const count = Math.ceil(WRITES_PER_SLICE * scale);
  const trials = writesAt(scale).map((writes) => ({ writes, count }));
  const results = measureInTurns(__filename, measureHolds, trials, repeats);
  say('\nLocks held by one writing process, for each write. All shards share the slab allocator.');
  printTable(
    [
      'Lock holds',
      'A write, ns',
      'Shards',
      'In a shard, ns',
      'Holds',
      'In the slab allocator, ns',
      'Holds per 1,000',
    ],
    results.map((costs, at) => [
      trials[at].writes.kind,
      ...[costs.write, costs.shards, costs.shardHold].map((figure) => formatNumber(figure)),
      ...[costs.shardHolds, costs.allocatorHold, 1000 * costs.allocatorHolds].map((figure) =>
        formatNumber(figure, 2),
      ),
    ]),
  );

  const hottestShares = { uniform: 0, Zipf: new ZipfKeys(ZIPF_KEYS, SKEW).massOfTop(1) };
  say(
    `\nPREDICTION, not a measurement: a queueing model of those holds, with ${CORES} writers on a core each. It leaves out memory bandwidth and the cost of passing locks and data between cores. On Zipf ${SKEW}, the hottest of ${formatNumber(ZIPF_KEYS)} keys gets ${formatShare(hottestShares.Zipf)} of the writes.`,
  );
  printTable(
    [`Predicted for ${CORES} cores`, 'Writes/s', 'Against one writer'],
    results.flatMap((costs, at) =>
      Object.entries(hottestShares).map(([popularity, share]) => {
        const [many, one] = [CORES, 1].map((writers) =>
          predictWritesPerSecond(costs, writers, share),
        );
        return [
          `${trials[at].writes.kind}, ${popularity}`,
          formatNumber(many),
          formatRatio(many / one),
        ];
      }),
    ),
  );
}
