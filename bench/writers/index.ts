// Many writers on one cache. TIERCACHE_BENCH_WRITERS chooses one part.
import type { Benchmark } from '../harness/benchmark';
import { chosenParts } from '../harness/parts';
import { runClearing } from './clearing';
import { runDeaths } from './deaths';
import { runHolds } from './holds';
import { runMatrix } from './matrix';
import { runScaling } from './scaling';

const PARTS = {
  scaling: runScaling,
  deaths: runDeaths,
  clearing: runClearing,
  matrix: runMatrix,
  holds: runHolds,
};

export const writers: Benchmark = {
  name: 'writers',
  summary: 'writes from many processes, recovery from a kill, and clear',
  repeats: 3,
  run(settings): void {
    for (const part of chosenParts('TIERCACHE_BENCH_WRITERS', PARTS)) part(settings);
  },
};
