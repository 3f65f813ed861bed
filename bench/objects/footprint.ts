// What objects take in the cache, and what a full, busy cache adds to its process.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { TierCache } from 'tiercache';
import type { Settings } from '../harness/benchmark';
import { type Figures, median, settledRss } from '../harness/isolate';
import { runsAlone } from '../harness/runs';
import { MIB, formatNumber, formatShare, printTable } from '../harness/table';
import { tierSize } from '../subjects';
import { keyOf } from '../workload/entries';
import { type Entity, newEntity, use } from '../workload/records';
import { ZipfKeys } from '../workload/zipf';
import { FEW, MANY, SKEW, scaled } from './subjects';

const BUDGET = 32 * MIB;
const READS = 400_000;
const READS_PER_TURN = 1000;

function bytesPerEntry(count: number, newValue: (id: number) => unknown): number {
  const cache = new TierCache();
  for (let id = 0; id < count; id++) cache.set(keyOf(id), newValue(id));
  const each = cache.stats().fast.bytes / cache.size;
  cache.close();
  return each;
}

export function bytes({ scale }: Settings): void {
  const count = scaled(FEW, scale);
  const jsonOf = (id: number): string => JSON.stringify(newEntity(id));
  let textBytes = 0;
  for (let id = 0; id < count; id++) textBytes += Buffer.byteLength(jsonOf(id));
  const rows: [string, number][] = [
    ['An entry of JSON by hand', bytesPerEntry(count, jsonOf)],
    ['An entry of the object', bytesPerEntry(count, newEntity)],
    ['Its JSON alone in UTF-8, with no key or header', textBytes / count],
  ];
  printTable(
    ['Size', 'Bytes an object', 'Of JSON by hand'],
    rows.map(([label, each]) => [label, formatNumber(each), formatShare(each / rows[0][1])]),
  );
}

export async function measureGrowth(trial: {
  options: { fast: number; heap?: number };
  scale: number;
}): Promise<Figures<'settled' | 'busy'>> {
  const keys = scaled(MANY, trial.scale);
  const ids = new ZipfKeys(keys, SKEW).draw(scaled(READS, trial.scale));
  const before = await settledRss();
  const cache = new TierCache<Entity>(trial.options);
  for (let id = 0; cache.size > 0.9 * id - 1; id++) cache.set(keyOf(id), newEntity(id));
  let busy = 0;
  for (let step = 0; step < ids.length; step++) {
    const id = ids[step];
    const entity = cache.get(keyOf(id));
    if (entity === undefined) cache.set(keyOf(id), newEntity(id));
    else use(entity, id);
    if (step % READS_PER_TURN !== 0) continue;
    busy = Math.max(busy, process.memoryUsage.rss() - before);
    await nextTurn();
  }
  const settled = (await settledRss()) - before;
  cache.close();
  return { settled, busy };
}

export function growth({ scale, repeats }: Settings): void {
  const fast = tierSize(BUDGET * scale);
  const rows = [
    { label: 'Defaults', options: { fast }, nodeFlags: [] },
    { label: 'heap: 0', options: { fast, heap: 0 }, nodeFlags: [] },
    // Left alone, V8's young generation grows by up to 32 MiB in any program that allocates.
    ...[{ fast }, { fast, heap: 0 }].map((options) => ({
      label: `${'heap' in options ? 'heap: 0' : 'Defaults'}, with a young generation of 1 MiB`,
      options,
      nodeFlags: ['--max-semi-space-size=1'],
    })),
  ];
  printTable(
    [`Growth beyond ${formatNumber(fast / MIB)} MiB`, 'After a collection, MiB', 'At most, MiB'],
    rows.map(({ label, options, nodeFlags }) => {
      const trials = [{ options, scale }];
      const [runs] = runsAlone(__filename, measureGrowth, trials, repeats, { nodeFlags });
      const grown = [runs.map(({ settled }) => settled), runs.map(({ busy }) => busy)].map(median);
      return [label, ...grown.map((total) => formatNumber((total - fast) / MIB, 1))];
    }),
  );
}
