// How many entries a full slow tier holds, compressed and plain.
import type { Figures } from '../harness/isolate';
import { runsAlone } from '../harness/runs';
import { MIB, formatNumber, formatRatio, printTable } from '../harness/table';
import { tierSize } from '../subjects';
import { keyOf } from '../workload/entries';
import { type SetName, readSet } from './data';
import { openTaught, ratioOf } from './teaching';

const SLOW_BYTES = 24 * MIB;

export function measureDensity(trial: {
  name: SetName;
  size: number;
  compress: boolean;
}): Figures<'entries' | 'ratio' | 'heldOutRatio'> {
  const { name, size, compress } = trial;
  const halves = readSet(name);
  const { measured } = halves;
  const { cache, heldOutRatio } = openTaught(
    { fast: tierSize(size / 3), slow: { size, compress }, background: false },
    halves,
  );
  // Until a fifth of what was written has been evicted.
  for (let id = 0; cache.size >= 0.8 * id; id++)
    cache.set(keyOf(id), measured[id % measured.length]);
  const { entries } = cache.stats().slow!;
  return { entries, ratio: ratioOf(cache), heldOutRatio };
}

export function runDensity(names: readonly SetName[], scale: number): void {
  const size = tierSize(SLOW_BYTES * scale);
  printTable(
    [
      `Entries in a slow tier of ${formatNumber(size / MIB)} MiB`,
      'Plain',
      'Compressed',
      'Of plain',
      'Ratio when full',
      'Ratio held out',
      'Of plain, held out',
    ],
    names.map((name) => {
      const trials = [false, true].map((compress) => ({ name, size, compress }));
      // Without a background thread the counts hardly vary, so one run is enough.
      const [[plain], [packed]] = runsAlone(__filename, measureDensity, trials, 1);
      return [
        name,
        formatNumber(plain.entries),
        formatNumber(packed.entries),
        formatRatio(packed.entries / plain.entries),
        formatRatio(packed.ratio),
        formatRatio(packed.heldOutRatio),
        // What it gained by learning from the measured values is taken off.
        packed.heldOutRatio === 0
          ? 'RELEARNED'
          : formatRatio(
              (packed.entries / plain.entries) * Math.min(1, packed.heldOutRatio / packed.ratio),
            ),
      ];
    }),
  );
}
