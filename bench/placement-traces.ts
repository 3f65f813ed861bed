// What each placement pays on a real trace, in slow hits and moves, beside the least that any could.
import { basename } from 'node:path';
import type { Placement } from 'tiercache';
import { printable } from '#internal/base/text';
import { PLACEMENTS } from '#internal/options/cache';
import { type Figures, median, runAlone } from './harness/isolate';
import { formatSpread, rotateRuns, spreadOfRuns } from './harness/runs';
import { formatNumber, formatRatio, formatShare, printTable, say } from './harness/table';
import { MOVE_COST, boundPlacement } from './oracle';
import { fastBytesFor, openEmpty } from './tiered';
import { type NumberedTrace, numberKeys, receiveIds } from './trace-ids';
import { keyOf, newValue } from './workload/entries';

const FAST_SHARE = 0.2;
// The part of the trace that `tiers` times.
const [FROM, TO] = [0.25, 0.85];

/** Counts are for each request, and `fastKeys` is a share of the keys. */
type Bill = Figures<'fastKeys' | 'fastHits' | 'slowHits' | 'moves' | 'cost'>;

interface Trial {
  placement: Placement;
  keys: number;
  fastBytes: number;
}

function windowOf(ids: Int32Array): [from: number, to: number] {
  return [Math.floor(FROM * ids.length), Math.ceil(TO * ids.length)];
}

export async function measureBill({ placement, keys, fastBytes }: Trial): Promise<Bill> {
  const ids = await receiveIds();
  const [from, to] = windowOf(ids);
  using cache = openEmpty(keys, fastBytes, placement);
  const countAfter = (part: Int32Array): Bill => {
    for (const id of part)
      if (cache.get(keyOf(id)) === undefined) cache.set(keyOf(id), newValue(id));
    const { fast, slow, promotions, demotions } = cache.stats();
    const [slowHits, moves] = [slow?.hits ?? 0, promotions + demotions];
    const cost = slowHits + MOVE_COST * moves;
    return { fastKeys: fast.entries, fastHits: fast.hits, slowHits, moves, cost };
  };
  const before = countAfter(ids.subarray(0, from));
  const bill = countAfter(ids.subarray(from, to));
  for (const name of ['fastHits', 'slowHits', 'moves', 'cost'] as const)
    bill[name] = (bill[name] - before[name]) / (to - from);
  return { ...bill, fastKeys: Math.max(before.fastKeys, bill.fastKeys) / keys };
}

/** The oracle gets as much room as any of the `measured` runs had. */
function billOracle({ ids, keys }: NumberedTrace, measured: readonly Bill[]): Bill {
  const [from, to] = windowOf(ids);
  const fastKeys = Math.max(FAST_SHARE, ...measured.map((bill) => bill.fastKeys));
  const bound = boundPlacement(ids, keys, [from, to], fastKeys * keys);
  const [slowHits, moves, cost] = [bound.slowHits, bound.moves, bound.cost].map(
    (count) => count / (to - from),
  );
  const fastHits = measured[0].fastHits + measured[0].slowHits - slowHits;
  return { fastKeys, fastHits, slowHits, moves, cost };
}

/** By placement, and then by run. */
function billPlacements({ keys, input }: NumberedTrace, repeats: number): Bill[][] {
  const fastBytes = fastBytesFor(keys, FAST_SHARE);
  const trials = PLACEMENTS.map((placement): Trial => ({ placement, keys, fastBytes }));
  return rotateRuns(trials, repeats, (rotated) =>
    rotated.map((trial) => runAlone({}, __filename, measureBill.name, trial, input) as Bill),
  );
}

const perThousand = (count: number): string => formatNumber(1000 * count, 1);

export function comparePlacements(traces: readonly string[], repeats: number): void {
  say(
    [
      `${100 * FAST_SHARE}% of the keys fit the fast tier, or more if they fit the smallest. Counts are for each 1,000 requests, from ${100 * FROM}% to ${100 * TO}% of the trace.`,
      `Cost is slow hits plus ${MOVE_COST} for each promotion or demotion.`,
      "The oracle's cost is a lower bound for any placement, even one that knows the future and has the best keys in place when counting begins. Its hits and moves are those of a plan that may overfill the fast tier at times, so they do not add up to that cost exactly.",
    ].join('\n'),
  );
  for (const path of traces) {
    const trace = numberKeys(path);
    const bills = billPlacements(trace, repeats);
    const oracle = billOracle(trace, bills.flat());
    printTable(
      [
        printable(basename(path)),
        'Keys in fast',
        'Fast hits',
        'Slow hits',
        'Moves',
        'Cost',
        'Of oracle',
        'Spread of cost',
      ],
      [...bills, [oracle]].map((runs, at) => {
        const middle = (name: keyof Bill): number => median(runs.map((bill) => bill[name]));
        return [
          PLACEMENTS[at] ?? 'oracle',
          ...(['fastKeys', 'fastHits'] as const).map(middle).map(formatShare),
          ...(['slowHits', 'moves', 'cost'] as const).map(middle).map(perThousand),
          oracle.cost > 0 ? formatRatio(middle('cost') / oracle.cost) : '',
          formatSpread(spreadOfRuns(runs.map(({ cost }) => cost)), perThousand),
        ];
      }),
    );
  }
}
