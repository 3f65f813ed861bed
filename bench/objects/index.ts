// Objects beside lru-cache: in a loop, behind an HTTP server, and in memory.
// TIERCACHE_BENCH_PART chooses one part.
import type { Benchmark, Settings } from '../harness/benchmark';
import { chosenParts } from '../harness/parts';
import { MIB, say } from '../harness/table';
import { getFew, getMany, overhead, set } from './calls';
import { bytes, growth } from './footprint';
import { httpObjects, httpPages } from './http';
import { ROOMY_HEAP, SKEW } from './subjects';

const PARTS = { getMany, getFew, set, bytes, overhead, httpObjects, httpPages, growth };

function run(settings: Settings): void {
  say(`Four kinds of object; Zipf ${SKEW}; keys are built for each call, and readers use fields.`);
  say(`lru-cache shares its objects. So does copy: false, with a heap of ${ROOMY_HEAP / MIB} MiB.`);
  for (const part of chosenParts('TIERCACHE_BENCH_PART', PARTS)) part(settings);
}

export const objects: Benchmark = {
  name: 'objects',
  summary: 'objects and pages beside lru-cache: calls, HTTP servers and memory',
  repeats: 3,
  run,
};
