// How long `clear` takes, and whether collecting its memory stalls the writes that follow.
import { TierCache } from 'tiercache';
import type { Settings } from '../harness/benchmark';
import { type Figures, median } from '../harness/isolate';
import { figureCells, runsAlone, spreadOfRuns } from '../harness/runs';
import { SHORT_PAUSES, longestCall } from '../harness/stalls';
import { formatNumber, printTable, say } from '../harness/table';
import { type Subject, loadAll, tierSize } from '../subjects';
import { keyOf, newValue } from '../workload/entries';

const ENTRIES = 10_000_000;
const TENANT_ENTRIES = 10;

type Stall = Figures<'wall' | 'running' | 'left'>;

function timeCalls(store: Subject, count: number, call: (step: number) => unknown): Stall {
  const [wall, running] = longestCall(count, call);
  return { wall, running, left: store.size };
}

export function measureClearing(entries: number): Stall[] {
  const cache = new TierCache<string>({
    name: `bench-${process.pid}`,
    fast: tierSize(entries * 400 + 2 ** 22),
  });
  const fill = (first: number): Stall =>
    timeCalls(cache, entries, (id) => cache.set(keyOf(first + id), newValue(id)));
  const filling = fill(0);
  const tenant = cache.tenant<string>('small');
  loadAll(tenant, TENANT_ENTRIES);
  const few = timeCalls(tenant, 1, () => tenant.clear());
  const all = timeCalls(cache, 1, () => cache.clear());
  // As many new keys fit only in the memory of the old ones, so these writes span its collection.
  return [filling, few, all, fill(entries)];
}

export function runClearing({ scale, repeats }: Settings): void {
  const entries = Math.round(ENTRIES * scale);
  const labels = [
    'The longest set of the first filling',
    `clear() of a tenant of ${TENANT_ENTRIES} beside them`,
    `clear() of ${formatNumber(entries)} entries`,
    'The longest set of the refilling',
  ];
  say(
    '\nA cache is filled, cleared, and at once refilled with new keys, which need the memory of the old.',
  );
  const [runs] = runsAlone(__filename, measureClearing, [entries], repeats, SHORT_PAUSES);
  const format = (millis: number): string => formatNumber(millis, 2);
  printTable(
    ['Clearing', 'ms', 'In CPU time', 'Entries after it', 'Spread, ms'],
    labels.map((label, at) => {
      const of = (name: keyof Stall): number[] => runs.map((run) => run[at][name]);
      const [wall, spread] = figureCells(spreadOfRuns(of('wall')), format);
      return [label, wall, format(median(of('running'))), formatNumber(median(of('left'))), spread];
    }),
  );
}
