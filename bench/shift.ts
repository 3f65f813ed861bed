// Fast hits against time across a shift of the hot set. Time is counted in F, the entries that the
// fast tier holds. All requests are drawn ahead, so the mover gets no pause in which to catch up.
import { writeFileSync } from 'node:fs';
import type { Placement } from 'tiercache';
import { PLACEMENTS } from '#internal/options/cache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, median } from './harness/isolate';
import { toSvg } from './harness/lines';
import { formatSpread, runsAlone, spreadOfRuns } from './harness/runs';
import { formatNumber, formatShare, printTable, say } from './harness/table';
import { printGrid } from './shift-grid';
import { MIN_TIER_BYTES } from './subjects';
import { fastBytesFor, openLoaded } from './tiered';
import { keyOf } from './workload/entries';
import { permutation, seededRandom } from './workload/random';
import { ZipfKeys } from './workload/zipf';

const KEYS = 200_000;
// Just above the hot tenth, so the new hot keys get in only by replacing the old ones.
const FAST_SHARE = 0.11;
const HOT_KEYS = 0.1;
const HOT_REQUESTS = 0.9;
const WINDOWS_PER_F = 2;

// These are in F, and 0 is the shift.
const START = -40;
const BEFORE = -5;
const EARLY = 20;
const SETTLED = 40;
const END = 80;
const COLUMNS = [0, 2, 5, 10, EARLY, SETTLED, END];
const CHART_TICKS = [0, 10, 20, 30, 40];

interface Requests {
  before: Int32Array;
  /** Requests at time 0, whose promotions count but whose hits do not. */
  interruption?: Int32Array;
  after: Int32Array;
}

/** Draws requests of which most go to the hot tenth numbered `tenth`, and the rest to other keys. */
function drawStep(keys: number, tenth: number, count: number): Int32Array {
  const order = permutation(keys, seededRandom(1));
  const random = seededRandom(2 + tenth);
  const hot = Math.ceil(keys * HOT_KEYS);
  return new Int32Array(count).map(() => {
    const rank = random() < HOT_REQUESTS ? random() * hot : hot + random() * (keys - hot);
    return order[(tenth * hot + Math.floor(rank)) % keys];
  });
}

const SHIFTS = {
  Step: (keys, before, after): Requests => ({
    before: drawStep(keys, 0, before),
    after: drawStep(keys, 1, after),
  }),
  'Zipf 0.99 reverses': (keys, before, after): Requests => {
    const popularity = new ZipfKeys(keys, 0.99);
    const first = popularity.draw(before);
    popularity.reverse();
    return { before: first, after: popularity.draw(after) };
  },
  Scan: (keys, before, after): Requests => {
    const ids = drawStep(keys, 0, before + after);
    return {
      before: ids.subarray(0, before),
      interruption: new Int32Array(keys).map((_, id) => id),
      after: ids.subarray(before),
    };
  },
} satisfies Record<string, (keys: number, before: number, after: number) => Requests>;

type Shift = keyof typeof SHIFTS;

interface Sizes {
  keys: number;
  fastBytes: number;
  /** The requests of one window. */
  window: number;
}

/** Running totals at the end of each window, named by its time. */
type Course = Figures<`${'requests' | 'fastHits' | 'promotions'} ${number}`>;

export function measureCourse(trial: Sizes & { shift: Shift; placement: Placement }): Course {
  const { keys, fastBytes, window, shift, placement } = trial;
  const perF = window * WINDOWS_PER_F;
  const { before, interruption, after } = SHIFTS[shift](keys, -START * perF, END * perF);
  using cache = openLoaded(keys, fastBytes, placement);
  const course: Course = {};
  const getEach = (ids: Int32Array): void => {
    for (let at = 0; at < ids.length; at++)
      if (cache.get(keyOf(ids[at])) === undefined) throw new Error(`${keyOf(ids[at])} was lost.`);
  };
  const play = (ids: Int32Array, start: number, ignoredHits: number): void => {
    for (let done = window; done <= ids.length; done += window) {
      getEach(ids.subarray(done - window, done));
      const { hits, fast, promotions } = cache.stats();
      const time = start + done / perF;
      course[`requests ${time}`] = hits;
      course[`fastHits ${time}`] = fast.hits - ignoredHits;
      course[`promotions ${time}`] = promotions;
    }
  };
  play(before, START, 0);
  if (interruption) getEach(interruption);
  play(after, 0, interruption ? cache.stats().fast.hits - course['fastHits 0'] : 0);
  return course;
}

function findSizes(scale: number): Sizes {
  const keys = Math.round(KEYS * scale);
  const fastBytes = fastBytesFor(keys, FAST_SHARE);
  if (fastBytes === MIN_TIER_BYTES)
    say(`TOO SMALL: over ${100 * FAST_SHARE}% of the keys fit the smallest tier.`);
  using cache = openLoaded(keys, fastBytes, 'demote-only');
  cache.maintain();
  return { keys, fastBytes, window: Math.ceil(cache.stats().fast.entries / WINDOWS_PER_F) };
}

/** By placement, and then by run. */
function measurePlacements(sizes: Sizes, shift: Shift, repeats: number): Course[][] {
  const trials = PLACEMENTS.map((placement) => ({ ...sizes, shift, placement }));
  return runsAlone(__filename, measureCourse, trials, repeats);
}

function fastShare(course: Course, { window }: Sizes, from: number, to: number): number {
  const requests = (to - from) * WINDOWS_PER_F * window;
  return (course[`fastHits ${to}`] - course[`fastHits ${from}`]) / requests;
}

function promotionsPerThousand(course: Course, from: number, to: number): number {
  const promotions = course[`promotions ${to}`] - course[`promotions ${from}`];
  return (1000 * promotions) / (course[`requests ${to}`] - course[`requests ${from}`]);
}

/** Measures the step, and writes its chart to `path` as SVG. */
export function drawStepChart(path: string, scale: number = 1): void {
  const sizes = findSizes(scale);
  const width = 1 / WINDOWS_PER_F;
  const ends = Array.from(
    { length: (Math.max(...CHART_TICKS) - BEFORE) * WINDOWS_PER_F },
    (_, at) => BEFORE + (at + 1) * width,
  );
  const lines = measurePlacements(sizes, 'Step', 1).map(([course], at) => ({
    label: PLACEMENTS[at],
    points: ends.map(
      (end) => [end - width / 2, fastShare(course, sizes, end - width, end)] as const,
    ),
  }));
  const xTitle = "Requests since the hot set moved, in multiples of the fast tier's entries";
  writeFileSync(path, toSvg({ xTitle, yTitle: 'Fast hits', xTicks: CHART_TICKS, lines }));
}

function run({ scale, repeats }: Settings): void {
  const sizes = findSizes(scale);
  say(
    [
      `${formatNumber(sizes.keys)} keys, of which F = ${formatNumber(sizes.window * WINDOWS_PER_F)} fit the fast tier. Shares are fast hits, by requests since the shift.`,
      `Step: ${100 * HOT_REQUESTS}% of the requests go to a tenth of the keys, and that tenth changes.`,
      "Scan: the tenth stays, and every key is read once at time 0. The scan's promotions count, and its hits do not.",
      `Promotions are for each 1,000 requests: in the first ${EARLY} F, and settled, from ${SETTLED} F on.`,
    ].join('\n'),
  );
  for (const shift of Object.keys(SHIFTS) as Shift[])
    printTable(
      [
        shift,
        ...COLUMNS.map((end) => (end === 0 ? 'Before' : `to ${end} F`)),
        `First ${EARLY} F`,
        'Promotions',
        'settled',
        `Spread, first ${EARLY} F`,
      ],
      measurePlacements(sizes, shift, repeats).map((runs, at) => {
        const shares = (from: number, to: number): number[] =>
          runs.map((course) => fastShare(course, sizes, from, to));
        const promotions = (from: number, to: number): string =>
          formatNumber(median(runs.map((course) => promotionsPerThousand(course, from, to))), 1);
        const early = spreadOfRuns(shares(0, EARLY));
        return [
          PLACEMENTS[at],
          ...COLUMNS.map((end, column) =>
            formatShare(median(shares(column === 0 ? BEFORE : COLUMNS[column - 1], end))),
          ),
          formatShare(early.median),
          promotions(0, EARLY),
          promotions(SETTLED, END),
          formatSpread(early, formatShare),
        ];
      }),
    );
  printGrid(scale, repeats);
}

export const shift: Benchmark = {
  name: 'shift',
  summary: 'how soon each placement follows a hot set that moves',
  repeats: 1,
  run,
};
