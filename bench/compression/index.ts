// What a compressed slow tier gains, on public data. `capacity` has what it costs.
import type { Benchmark, Settings } from '../harness/benchmark';
import { say } from '../harness/table';
import { installedSets } from './data';
import { runDensity } from './density';
import { TRACE_VALUES, runTrace } from './traces';

function run({ scale, repeats, traces }: Settings): void {
  say(
    [
      'The dictionary is learned from half of each set. The other half is measured, each value under many keys.',
      'A row marked RELEARNED may have learned from the measured values, which would flatter it.',
      'The last column of entries leaves out any such gain.',
    ].join('\n'),
  );
  const names = installedSets();
  if (traces.length === 0) runDensity(names, scale);
  else if (names.includes(TRACE_VALUES)) for (const path of traces) runTrace(path, scale, repeats);
}

export const compression: Benchmark = {
  name: 'compression',
  summary: 'a compressed slow tier: entries held, or misses on a trace',
  repeats: 3,
  run,
};
