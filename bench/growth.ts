// Whether anything stalls or slows as a cache grows tenfold, and what it costs when idle.
import { setTimeout as sleep } from 'node:timers/promises';
import { TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, collectGarbage } from './harness/isolate';
import { endTurn } from './harness/relay';
import { formatSpread, ratioCells, runsInRelay, speedOfRuns, spreadOfRuns } from './harness/runs';
import { longestCall } from './harness/stalls';
import { formatNumber, printTable, say } from './harness/table';
import { type Load, type Timings, nanosOf, timeCalls, turnsOf } from './peers/calls';
import { storeOf } from './peers/stores';
import { tierSize } from './subjects';
import { keyOf, newValue } from './workload/entries';

const SIZES = [1_000_000, 10_000_000];
const CALLS = ['get', 'set'] as const;
const SETTLING_MILLISECONDS = 500;
const IDLE_MILLISECONDS = 2000;

type Figure = 'wall' | 'running' | 'idlePercent';

export async function measureGrowth(load: Load): Promise<Timings & Figures<Figure>> {
  const { entries } = load;
  const cache = new TierCache({ fast: tierSize(entries * 400 + 2 ** 22) });
  const filling = longestCall(entries, (id) => cache.set(keyOf(id), newValue(id)));
  const timings = await timeCalls(storeOf(cache), load);
  endTurn();
  // Larger values overfill it, so that slabs change class.
  const large = 'v'.repeat(3000);
  const shifting = longestCall(entries / 10, (id) => cache.set(keyOf(entries + id), large));

  cache.maintain();
  collectGarbage();
  await sleep(SETTLING_MILLISECONDS);
  const before = process.cpuUsage();
  await sleep(IDLE_MILLISECONDS);
  const { user, system } = process.cpuUsage(before);
  return {
    ...timings,
    wall: Math.max(filling[0], shifting[0]),
    running: Math.max(filling[1], shifting[1]),
    idlePercent: (100 * (user + system)) / 1000 / IDLE_MILLISECONDS,
  };
}

function run({ scale, repeats }: Settings): void {
  say(
    'The longest call is of those that fill the cache and then shift its sizes, garbage collection included.',
  );
  const loads = SIZES.map((size): Load => ({
    entries: Math.round(size * scale),
    kind: 'string',
    calls: CALLS,
    scale,
  }));
  const results = runsInRelay(__filename, measureGrowth, loads, repeats);
  const [small, large] = results;
  const row = (label: string, figure: Figure, decimals: number): string[] => {
    const format = (value: number): string => formatNumber(value, decimals);
    const spreads = results.map((runs) => spreadOfRuns(runs.map((figures) => figures[figure])));
    const ranges = spreads.map((spread) => formatSpread(spread, format));
    return [label, ...spreads.map(({ median }) => format(median)), '', ranges.join(', and ')];
  };
  printTable(
    ['Entries', ...loads.map(({ entries }) => formatNumber(entries)), 'Ratio', 'Spread'],
    [
      ...CALLS.map((call) => [
        `${call}, ns`,
        ...results.map((runs) => formatNumber(nanosOf(runs, call))),
        ...ratioCells(speedOfRuns(turnsOf(small, call), turnsOf(large, call))),
      ]),
      row('Longest call, ms', 'wall', 1),
      row('In CPU time, ms', 'running', 1),
      row('Idle process, % of a core', 'idlePercent', 3),
    ],
  );
}

export const growth: Benchmark = {
  name: 'growth',
  summary: 'ten million entries: speed, the longest call, and idling',
  repeats: 3,
  run,
};
