import type { Pages } from '../../addon';
import { formatBytes } from '../../host/room';
import { printable } from '../../base/text';
import type { Stats } from '../../types';
import { describePages } from './residence';
import { formatCount, formatPercent, formatTable, paint } from './terminal';

/** Two readings of a cache. */
export interface Interval {
  before: Stats;
  after: Stats;
  seconds: number;
  /** As of the second reading. */
  pages: Pages;
}

const TOTALS = [
  'hits',
  'misses',
  'sets',
  'deletes',
  'evictions',
  'expirations',
  'promotions',
  'demotions',
] as const;
const BAR_WIDTH = 16;

// A cache or tenant that was made anew counts from zero again.
function rateOf(
  { before, after, seconds }: Interval,
  read: (stats: Stats) => number | undefined,
): number {
  return Math.max(0, (read(after) ?? 0) - (read(before) ?? 0)) / seconds;
}

export function ratesOf(interval: Interval): Record<(typeof TOTALS)[number], number> {
  return Object.fromEntries(
    TOTALS.map((field) => [field, rateOf(interval, (stats) => stats[field])]),
  ) as ReturnType<typeof ratesOf>;
}

const count = (rate: number): string => formatCount(Math.round(rate));
const share = (part: number, whole: number): string =>
  whole === 0 ? '-' : formatPercent(part / whole);

function tierRows(interval: Interval, reads: number): string[][] {
  return (['fast', 'slow'] as const).flatMap((name) => {
    const tier = interval.after[name];
    if (tier === null) return [];
    const filled = Math.min(
      BAR_WIDTH,
      Math.round((BAR_WIDTH * (tier.bytes + tier.overhead)) / tier.capacity),
    );
    const hits = rateOf(interval, (stats) => stats[name]?.hits);
    return [
      [
        name,
        String(tier.node ?? '-'),
        formatBytes(tier.bytes),
        formatBytes(tier.capacity),
        formatCount(tier.entries),
        share(hits, reads),
        '█'.repeat(filled).padEnd(BAR_WIDTH, '░'),
      ],
    ];
  });
}

function tenantRows(interval: Interval): string[][] {
  return Object.entries(interval.after.tenants)
    .map(([name, tenant]) => {
      const [hits, misses, evictions] = (['hits', 'misses', 'evictions'] as const).map((field) =>
        rateOf(interval, ({ tenants }) => tenants[name]?.[field]),
      );
      const sizes = [tenant.bytes, tenant.budget, tenant.fastBytes].map(formatBytes);
      return {
        reads: hits + misses,
        row: [
          count(hits + misses),
          share(hits, hits + misses),
          count(evictions),
          ...sizes,
          printable(name),
        ],
      };
    })
    .sort((a, b) => b.reads - a.reads)
    .map(({ row }) => row);
}

/** The busiest tenants come first, so a screen that is too short loses the quiet ones. */
export function drawScreen(name: string, interval: Interval, height: number = Infinity): string[] {
  const rates = ratesOf(interval);
  const reads = rates.hits + rates.misses;
  const table = (rows: string[][]): string[] =>
    formatTable(rows, true)
      .split('\n')
      .map((line, at) => (at === 0 ? paint(1, line) : line));
  const lines = [
    `${paint(1, printable(name))}: ${formatCount(interval.after.entries)} entries, ${share(rates.hits, reads)} hits`,
    `Each second: ${count(reads)} reads, ${count(rates.sets)} sets, ${count(rates.deletes)} deletes, ${count(rates.expirations)} expired`,
    `             ${count(rates.evictions)} evicted, ${count(rates.promotions)} promoted, ${count(rates.demotions)} demoted`,
    '',
    ...table([
      ['Tier', 'Node', 'Used', 'Size', 'Entries', 'Of reads', ''],
      ...tierRows(interval, reads),
    ]),
    ...describePages(interval.pages),
    '',
    ...table([
      ['Reads/s', 'Hits', 'Evicted/s', 'Used', 'Budget', 'Fast', 'Tenant'],
      ...tenantRows(interval),
    ]),
  ];
  return lines.length <= height
    ? lines
    : [...lines.slice(0, height - 1), `… and ${lines.length - height + 1} more`];
}
