// A histogram of latencies, as a plain array that processes can send. Buckets are about 2% wide.
const BUCKETS_PER_DOUBLING = 32;
const DOUBLINGS = 40;

export function newHistogram(): number[] {
  return new Array<number>(BUCKETS_PER_DOUBLING * DOUBLINGS).fill(0);
}

export function addLatency(histogram: number[], nanos: number): void {
  histogram[Math.ceil(BUCKETS_PER_DOUBLING * Math.log2(Math.max(1, nanos)))]++;
}

/** The nanoseconds within which `share` of the calls of all the histograms ended. */
export function quantileOf(histograms: readonly number[][], share: number): number {
  const merged = newHistogram().map((_, bucket) =>
    histograms.reduce((sum, counts) => sum + counts[bucket], 0),
  );
  let wanted = share * merged.reduce((sum, count) => sum + count);
  return 2 ** (merged.findIndex((count) => (wanted -= count) <= 0) / BUCKETS_PER_DOUBLING);
}
