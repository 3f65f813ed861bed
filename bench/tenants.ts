// What modelling costs: the throughput that sampling takes, and the time of one decision.
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { type Strategy, TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, measureInTurns, nanosPerCall } from './harness/isolate';
import { formatNumber, printTable } from './harness/table';
import { loadAll, tierSize } from './subjects';
import { keyOf, newValue } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const ENTRIES = 1_000_000;
const REQUESTS = 5_000_000;
const TENANTS = 256;

export async function measureSampling(trial: {
  partition: Strategy;
  scale: number;
}): Promise<Figures<'get'>> {
  const entries = Math.round(ENTRIES * trial.scale);
  const cache = new TierCache({ fast: tierSize(entries * 600), partition: trial.partition });
  const tenant = cache.tenant<string>('one');
  loadAll(tenant, entries);
  await cache.rebalance();
  const ids = new ZipfKeys(entries, 0.99).draw(Math.round(REQUESTS * trial.scale));
  const getEach = (): void => ids.forEach((id) => tenant.get(keyOf(id)));
  getEach();
  return { get: nanosPerCall(ids.length, getEach) };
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
  const trials = (['none', 'optimal'] as const).map((partition) => ({ partition, scale }));
  const [plain, modelled] = measureInTurns(__filename, measureSampling, trials, repeats);
  const [{ decision, stall }] = measureInTurns(__filename, measureDecision, [scale], 1);
  printTable(
    ['Figure', 'Value'],
    [
      ['get with no modeller, ns', formatNumber(plain.get)],
      ['get while modelled, ns', formatNumber(modelled.get)],
      ['Throughput lost, %', formatNumber(100 * (1 - plain.get / modelled.get), 1)],
      [`First decision for ${TENANTS} tenants, ms`, formatNumber(decision)],
      ['Longest event-loop delay meanwhile, ms', formatNumber(stall, 1)],
    ],
  );
}

export const tenants: Benchmark = {
  name: 'tenants',
  summary: 'the cost of sampling, and of a decision',
  repeats: 7,
  run,
};
