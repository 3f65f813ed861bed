// The latency and bandwidth of each memory node, as one thread on the fast node finds them.
import { type Figures, median } from './harness/isolate';
import { timeTurns } from './harness/pairs';
import { runsAlone } from './harness/runs';
import { MIB, formatNumber, formatRatio, printTable } from './harness/table';
import { permutation, seededRandom } from './workload/random';

// Several times a large processor cache.
const BYTES = 1024 * MIB;
const LINE_BYTES = 64;
const WORDS_PER_LINE = LINE_BYTES / Int32Array.BYTES_PER_ELEMENT;
const TURNS = 9;

export function measureMemory(lines: number): Figures<'nanos' | 'bytesPerNano'> {
  // Each line names the next of one random cycle, so no load can start before the last has ended.
  const order = permutation(lines, seededRandom(1));
  const words = new Int32Array(lines * WORDS_PER_LINE);
  for (let at = 0; at < lines; at++)
    words[order[at] * WORDS_PER_LINE] = order[(at + 1) % lines] * WORDS_PER_LINE;
  const loads = Math.ceil(lines / TURNS);
  let word = 0;
  const chase = (): void => {
    let next = word;
    for (let load = 0; load < loads; load++) next = words[next];
    word = next;
  };
  const [chases] = timeTurns([chase], TURNS);

  // A search for a byte that is absent reads them all, with the C library's widest loads.
  const bytes = Buffer.from(words.buffer).fill(1);
  const [scans] = timeTurns([() => void bytes.indexOf(0)], TURNS);
  return {
    nanos: (1e6 * median(chases)) / loads,
    bytesPerNano: bytes.length / (1e6 * median(scans)),
  };
}

/** Needs numactl. Latency is also given as a multiple of that of `home`, whose CPUs measure. */
export function printNodes(home: number, others: readonly number[], scale: number): void {
  const nodes = [home, ...others];
  const lines = Math.ceil((BYTES * Math.min(scale, 1)) / LINE_BYTES);
  const results = nodes.map((node) => {
    const under = ['numactl', `--cpunodebind=${home}`, `--membind=${node}`];
    return runsAlone(__filename, measureMemory, [lines], 1, { under })[0][0];
  });
  printTable(
    ['Memory', 'Dependent load, ns', `Of node ${home}`, 'One thread reads, GB/s'],
    results.map(({ nanos, bytesPerNano }, at) => [
      `Node ${nodes[at]}`,
      formatNumber(nanos),
      formatRatio(nanos / results[0].nanos),
      formatNumber(bytesPerNano, 1),
    ]),
  );
}
