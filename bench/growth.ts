// Whether anything stalls or slows as a cache grows tenfold, and what it costs when idle.
import { setTimeout as sleep } from 'node:timers/promises';
import { TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, collectGarbage, measureInTurns, nanosPerCall } from './harness/isolate';
import { SHORT_PAUSES, longestCall } from './harness/stalls';
import { formatNumber, formatRatio, printTable, say } from './harness/table';
import { tierSize } from './subjects';
import { keyOf, newValue } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const SIZES = [1_000_000, 10_000_000];
const REQUESTS = 3_000_000;
const IDLE_MILLISECONDS = 3000;

export async function measureGrowth({
  entries,
  requests,
}: {
  entries: number;
  requests: number;
}): Promise<Figures<'get' | 'set' | 'wall' | 'running' | 'idle'>> {
  const cache = new TierCache<string>({ fast: tierSize(entries * 400 + 2 ** 22) });
  const filling = longestCall(entries, (id) => cache.set(keyOf(id), newValue(id)));
  const ids = new ZipfKeys(entries, 0.99).draw(requests);
  const get = nanosPerCall(requests, () => ids.forEach((id) => cache.get(keyOf(id))));
  const set = nanosPerCall(requests, () => ids.forEach((id) => cache.set(keyOf(id), newValue(id))));
  // Larger values overfill it, so that slabs change class.
  const large = 'v'.repeat(3000);
  const shifting = longestCall(entries / 10, (id) => cache.set(keyOf(entries + id), large));

  cache.maintain();
  collectGarbage();
  await sleep(1000);
  const before = process.cpuUsage();
  await sleep(IDLE_MILLISECONDS);
  const { user, system } = process.cpuUsage(before);
  return {
    get,
    set,
    wall: Math.max(filling[0], shifting[0]),
    running: Math.max(filling[1], shifting[1]),
    idle: (user + system) / 1000 / IDLE_MILLISECONDS,
  };
}

function run({ scale, repeats }: Settings): void {
  say(
    'The longest call is of those that fill the cache and then shift its sizes, garbage collection included.',
  );
  const trials = SIZES.map((size) => ({
    entries: Math.round(size * scale),
    requests: Math.round(REQUESTS * scale),
  }));
  const [small, large] = measureInTurns(__filename, measureGrowth, trials, repeats, SHORT_PAUSES);
  const row = (
    label: string,
    name: keyof typeof small,
    decimals: number,
    factor: number = 1,
  ): string[] => [
    label,
    ...[small, large].map((figures) => formatNumber(factor * figures[name], decimals)),
    decimals === 0 ? formatRatio(large[name] / small[name]) : '',
  ];
  printTable(
    ['Entries', ...trials.map(({ entries }) => formatNumber(entries)), 'Ratio'],
    [
      row('get, ns', 'get', 0),
      row('set, ns', 'set', 0),
      row('Longest call, ms', 'wall', 1),
      row('In CPU time, ms', 'running', 1),
      row('Idle process, % of a core', 'idle', 3, 100),
    ],
  );
}

export const growth: Benchmark = {
  name: 'growth',
  summary: 'ten million entries: speed, the longest call, and idling',
  repeats: 1,
  run,
};
