// What modelling costs: the throughput that sampling takes, and the time of one decision.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { type Strategy, TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, collectGarbage, median } from './harness/isolate';
import { TURNS, timeTurns } from './harness/pairs';
import {
  type Spread,
  figureCells,
  runsAlone,
  runsTogether,
  speedOfRuns,
  spreadOfRuns,
} from './harness/runs';
import { formatNumber, printTable, say } from './harness/table';
import { loadAll, tierSize } from './subjects';
import { keyOf, newValue } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const ENTRIES = 1_000_000;
const REQUESTS = 5_000_000;
const TENANTS = 256;
// Some 15 ms of them.
const CALLS_PER_TURN = 25_000;

/** For each cache, the nanoseconds of a `get` in each turn. */
export async function measureSampling(
  trials: { partition: Strategy; scale: number }[],
): Promise<number[][]> {
  const [{ scale }] = trials;
  const entries = Math.round(ENTRIES * scale);
  const calls = Math.ceil(CALLS_PER_TURN * Math.min(scale, 1));
  const ids = new ZipfKeys(entries, 0.99).draw(calls * TURNS);
  const readers: ((turn: number) => void)[] = [];
  for (const { partition } of trials) {
    const cache = new TierCache({ fast: tierSize(entries * 600), partition });
    const tenant = cache.tenant<string>('one');
    loadAll(tenant, entries);
    await cache.rebalance();
    readers.push((turn) => {
      for (let at = turn * calls; at < (turn + 1) * calls; at++) tenant.get(keyOf(ids[at]));
    });
  }
  // The first pass only warms up.
  timeTurns(readers);
  collectGarbage();
  return timeTurns(readers).map((turns) => turns.map((millis) => (1e6 * millis) / calls));
}

export async function measureDecision(scale: number): Promise<Figures<'decision' | 'stall'>> {
  const cache = new TierCache({ fast: '32MiB', slow: '64MiB', partition: { interval: 1e9 } });
  const requests = Math.round((REQUESTS * scale) / TENANTS);
  for (let number = 0; number < TENANTS; number++) {
    const tenant = cache.tenant<string>(`t${number}`, { missCost: 1 + (number % 10) });
    for (const id of new ZipfKeys(2000 + 50 * number, 0.9, number + 1).draw(requests)) {
      if (tenant.get(keyOf(id)) === undefined) tenant.set(keyOf(id), newValue(id));
    }
  }
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const start = performance.now();
  await cache.rebalance();
  return { decision: performance.now() - start, stall: delay.max / 1e6 };
}

function run({ scale, repeats }: Settings): void {
  say('The twin is a second cache with no modeller, so what it loses is noise.');
  const trials = (['none', 'optimal', 'none'] as const).map((partition) => ({ partition, scale }));
  const [plain, modelled, twin] = runsTogether(__filename, measureSampling, trials, repeats);
  const [decisions] = runsAlone(__filename, measureDecision, [scale], repeats);
  const lostBy = (runs: number[][]): Spread => {
    const { median: middle, lowest, highest } = speedOfRuns(runs, plain);
    return { median: 100 * (1 - middle), lowest: 100 * (1 - highest), highest: 100 * (1 - lowest) };
  };
  const row = (label: string, figure: Spread, decimals: number = 0): string[] => [
    label,
    ...figureCells(figure, (value) => formatNumber(value, decimals)),
  ];
  printTable(
    ['Figure', 'Value', 'Spread'],
    [
      row('get with no modeller, ns', spreadOfRuns(plain.map(median))),
      row('get while modelled, ns', spreadOfRuns(modelled.map(median))),
      row('Throughput lost, %', lostBy(modelled), 1),
      row(
        `First decision for ${TENANTS} tenants, ms`,
        spreadOfRuns(decisions.map(({ decision }) => decision)),
      ),
      row(
        'Longest event-loop delay meanwhile, ms',
        spreadOfRuns(decisions.map(({ stall }) => stall)),
        1,
      ),
      row('Throughput lost by the twin, %', lostBy(twin), 1),
    ],
  );
}

export const tenants: Benchmark = {
  name: 'tenants',
  summary: 'the cost of sampling, and of a decision',
  repeats: 5,
  run,
};
