// Many writers on one cache. Each part can also run alone.
import type { Benchmark } from '../harness/benchmark';
import { runClearing } from './clearing';
import { runDeaths } from './deaths';
import { runHolds } from './holds';
import { runMatrix } from './matrix';
import { runScaling } from './scaling';

export const writers: Benchmark = {
  name: 'writers',
  summary: 'writes from many processes, recovery from a kill, and clear',
  repeats: 1,
  run(settings): void {
    for (const part of [runScaling, runDeaths, runClearing, runMatrix, runHolds]) part(settings);
  },
};
