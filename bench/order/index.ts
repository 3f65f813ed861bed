// Ordered stores and tags. TIERCACHE_BENCH_ENTRIES chooses one size, and TIERCACHE_BENCH_PART one part.
import { refuseOption } from '#internal/base/checks';
import type { Benchmark, Settings } from '../harness/benchmark';
import { chosenParts } from '../harness/parts';
import { say } from '../harness/table';
import { runDeletes } from './deletes';
import { runRanges } from './ranges';
import { ENTRIES_PER_USER, SMALL_VALUE_BYTES } from './users';
import { runWrites } from './writes';

const SIZES = [1_000_000, 10_000_000];
const FEWEST_ENTRIES = 1000;
const PARTS = { deletes: runDeletes, ranges: runRanges, writes: runWrites };

function chosenSizes(scale: number): number[] {
  const given = process.env.TIERCACHE_BENCH_ENTRIES;
  if (given === undefined) return SIZES.map((size) => size * scale);
  const entries = Number(given);
  if (!Number.isSafeInteger(entries) || entries < FEWEST_ENTRIES)
    refuseOption('TIERCACHE_BENCH_ENTRIES', given, `a whole number from ${FEWEST_ENTRIES}`);
  return [entries];
}

function run(settings: Settings): void {
  const parts = chosenParts('TIERCACHE_BENCH_PART', PARTS);
  const sizes = chosenSizes(settings.scale);
  say(
    `Keys such as user:123:7, ten to a user, with ${SMALL_VALUE_BYTES}-byte strings. A tagged entry has its user's tag.`,
  );
  for (const size of sizes) {
    const entries = ENTRIES_PER_USER * Math.round(size / ENTRIES_PER_USER);
    for (const runPart of parts) runPart(entries, settings);
  }
}

export const order: Benchmark = {
  name: 'order',
  summary: 'ranges against lmdb, deleting by prefix and by tag, and what they cost a set',
  repeats: 3,
  run,
};
