// How far `auto` lags behind `reuse-time` just after a shift, over many shapes of hot set. Time is
// counted in F, the entries that the fast tier holds.
import { type Placement, TierCache } from 'tiercache';
import { type Figures, median } from './harness/isolate';
import { formatSpread, runsAlone, spreadOfRuns } from './harness/runs';
import { formatNumber, printTable, say } from './harness/table';
import { MIN_TIER_BYTES } from './subjects';
import { keyOf } from './workload/entries';
import { permutation, seededRandom } from './workload/random';
import { ZipfKeys } from './workload/zipf';

// The smallest tier holds about a tenth of the keys. Large values keep F small, and so the run short.
const KEYS = 20_000;
const VALUE = 'v'.repeat(1500);
const HOT_REQUESTS = [0.6, 0.75, 0.85, 0.95];
const SKEWS = [0.8, 0.99];
// Each run has this many hot sets in turn, and measures the second and the fourth.
const PHASES = 4;

// These are in F.
const HOT_SIZES = [0.3, 0.75, 1.3];
const AGES = [10, 100];
const EARLY = 20;

interface Shape {
  label: string;
  draw(sizes: { keys: number; fastEntries: number }, phase: number, count: number): Int32Array;
}

function step(share: number, size: number): Shape {
  return {
    label: `${100 * share}% to ${size} F`,
    draw: ({ keys, fastEntries }, phase, count) => {
      const order = permutation(keys, seededRandom(1));
      const random = seededRandom(2 + phase);
      const hot = Math.ceil(Math.min(size * fastEntries, keys / PHASES));
      return new Int32Array(count).map(() => {
        const rank = random() < share ? random() * hot : hot + random() * (keys - hot);
        return order[(phase * hot + Math.floor(rank)) % keys];
      });
    },
  };
}

const SHAPES: readonly Shape[] = [
  ...HOT_REQUESTS.flatMap((share) => HOT_SIZES.map((size) => step(share, size))),
  ...SKEWS.map((skew): Shape => ({
    label: `Zipf ${skew}`,
    draw: ({ keys }, phase, count) => new ZipfKeys(keys, skew, 1 + phase).draw(count),
  })),
];

function openLoaded(keys: number, placement: Placement): TierCache<string> {
  const slow = MIN_TIER_BYTES + 2 * keys * VALUE.length;
  const cache = new TierCache<string>({ fast: MIN_TIER_BYTES, slow, placement, heap: 0 });
  for (let id = 0; id < keys; id++) cache.set(keyOf(id), VALUE);
  return cache;
}

/** The share of fast hits in each phase. */
function play(keys: number, placement: Placement, phases: Int32Array[]): number[] {
  using cache = openLoaded(keys, placement);
  return phases.map((ids) => {
    const before = cache.stats().fast.hits;
    for (let at = 0; at < ids.length; at++) cache.get(keyOf(ids[at]));
    return (cache.stats().fast.hits - before) / ids.length;
  });
}

/** Points behind, for each shape and then each age. */
export function measureGrid(keys: number): Figures<'afterStart' | 'afterShift'>[] {
  using probe = openLoaded(keys, 'demote-only');
  probe.maintain();
  const fastEntries = probe.stats().fast.entries;
  return SHAPES.flatMap(({ draw }) =>
    AGES.map((age) => {
      const phases = [age, EARLY, age, EARLY].map((length, phase) =>
        draw({ keys, fastEntries }, phase, length * fastEntries),
      );
      const auto = play(keys, 'auto', phases);
      const behind = play(keys, 'reuse-time', phases).map(
        (share, phase) => 100 * (share - auto[phase]),
      );
      return { afterStart: behind[1], afterShift: behind[3] };
    }),
  );
}

export function printGrid(scale: number, repeats: number): void {
  const keys = Math.round(KEYS * scale);
  say(
    `\nThe grid has ${formatNumber(keys)} keys. It gives the points of fast hits by which auto is behind reuse-time in the first ${EARLY} F after a shift, ` +
      'by when that shift comes: so long after the start, or after the last shift.',
  );
  const [runs] = runsAlone(__filename, measureGrid, [keys], repeats);
  const grids = runs.map((results) =>
    SHAPES.map((_, shape) => {
      const byAge = results.slice(shape * AGES.length, (shape + 1) * AGES.length);
      return [...byAge.map((each) => each.afterStart), ...byAge.map((each) => each.afterShift)];
    }),
  );
  const rows = grids[0].map((row, shape) =>
    row.map((_, column) => median(grids.map((grid) => grid[shape][column]))),
  );
  const worst = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column])));
  const format = (points: number): string => formatNumber(points, 1);
  printTable(
    ['Points behind', ...['Start', 'Shift'].flatMap((at) => AGES.map((age) => `${at} + ${age} F`))],
    [...rows, worst].map((row, at) => [SHAPES[at]?.label ?? 'Worst', ...row.map(format)]),
  );
  const worstOfRun = spreadOfRuns(grids.map((grid) => Math.max(...grid.flat())));
  say(
    `\nThe worst cell of a run: ${format(worstOfRun.median)} (${formatSpread(worstOfRun, format)}).`,
  );
}
