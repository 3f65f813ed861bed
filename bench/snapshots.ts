// Saving and loading, beside writing and syncing as many plain bytes.
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import type { Figures } from './harness/isolate';
import { figureCells, runsAlone, spreadOfRuns } from './harness/runs';
import { formatNumber, printTable } from './harness/table';
import { loadAll, tierSize } from './subjects';

const ENTRIES = 1_000_000;

type Result = Figures<'save' | 'load' | 'disk' | 'stall'>;

export async function measureSnapshot(entries: number): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), 'tiercache-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  const path = join(folder, 'snapshot');
  const rateOf = async (job: () => unknown): Promise<number> => {
    const start = performance.now();
    await job();
    return statSync(path).size / 1000 / (performance.now() - start);
  };
  const [source, target] = [0, 1].map(
    () => new TierCache<string>({ fast: tierSize(entries * 600) }),
  );
  loadAll(source, entries);

  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const save = await rateOf(() => source.save(path));
  const load = await rateOf(() => target.load(path));
  delay.disable();
  if (target.size !== entries) throw new Error('Entries were lost.');
  const bytes = Buffer.alloc(statSync(path).size, 1);
  const disk = await rateOf(() => writeFileSync(join(folder, 'plain'), bytes, { flush: true }));
  return { save, load, disk, stall: delay.max / 1e6 };
}

function run({ scale, repeats }: Settings): void {
  const [runs] = runsAlone(__filename, measureSnapshot, [Math.round(ENTRIES * scale)], repeats);
  const cellsOf = (name: keyof Result, decimals: number = 0): string[] =>
    figureCells(spreadOfRuns(runs.map((one) => one[name])), (value) =>
      formatNumber(value, decimals),
    );
  printTable(
    ['Figure', 'Value', 'Spread'],
    [
      ['save, MB/s', ...cellsOf('save')],
      ['load from the page cache, MB/s', ...cellsOf('load')],
      ['A plain write and sync, MB/s', ...cellsOf('disk')],
      ['Longest event-loop delay, ms', ...cellsOf('stall', 1)],
    ],
  );
}

export const snapshots: Benchmark = {
  name: 'snapshots',
  summary: 'save and load',
  repeats: 5,
  run,
};
