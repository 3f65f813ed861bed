// Objects beside lru-cache: in a loop, behind an HTTP server, and in memory.
import type { Benchmark, Settings } from '../harness/benchmark';
import { MIB, say } from '../harness/table';
import { getFew, getMany, overhead, set } from './calls';
import { bytes, growth } from './footprint';
import { httpObjects, httpPages } from './http';
import { ROOMY_HEAP, SKEW } from './subjects';

const PARTS = { getMany, getFew, set, bytes, overhead, httpObjects, httpPages, growth };

/** Measures and prints one part alone. */
export function runPart(name: keyof typeof PARTS, scale: number = 1, repeats: number = 1): void {
  if (!Object.hasOwn(PARTS, name))
    throw new Error(`There is no part ${name}. Choose from ${Object.keys(PARTS).join(', ')}.`);
  PARTS[name]({ scale, repeats, traces: [] });
}

function run(settings: Settings): void {
  say(`Four kinds of object; Zipf ${SKEW}; keys are built for each call, and readers use fields.`);
  say(`lru-cache shares its objects. So does copy: false, with a heap of ${ROOMY_HEAP / MIB} MiB.`);
  for (const part of Object.values(PARTS)) part(settings);
}

export const objects: Benchmark = {
  name: 'objects',
  summary: 'objects and pages beside lru-cache: calls, HTTP servers and memory',
  repeats: 1,
  run,
};
