// A closed queueing model of writers and locks, solved by mean value analysis (Reiser and
// Lavenberg, 1980). It takes holds to be exponential, and handing a lock to another core to be free.

/** The times are means over all writes, in nanoseconds. */
export interface WriteCosts {
  write: number;
  shardHold: number;
  allocatorHold: number;
  shards: number;
}

/** Each writer has a core. One shard gets `hottestShare` of the writes on top of its equal part. */
export function predictWritesPerSecond(
  { write, shardHold, allocatorHold, shards }: WriteCosts,
  writers: number,
  hottestShare: number,
): number {
  const think = Math.max(0, write - shardHold - allocatorHold);
  const even = (shardHold * (1 - hottestShare)) / shards;
  const demands = [
    allocatorHold,
    even + shardHold * hottestShare,
    ...new Array<number>(shards - 1).fill(even),
  ];
  let queues = demands.map(() => 0);
  let rate = 0;
  for (let present = 1; present <= writers; present++) {
    // A writer that arrives at a lock finds the queue that there would be without it.
    const stays = demands.map((demand, lock) => demand * (1 + queues[lock]));
    rate = present / stays.reduce((sum, stay) => sum + stay, think);
    queues = stays.map((stay) => rate * stay);
  }
  return 1e9 * rate;
}
