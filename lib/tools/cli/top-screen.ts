import type { Pages } from '../../addon/calls/caches';
import { formatBytes } from '../../host/room';
import { printable } from '../../base/text';
import type { Stats } from '../../types/statistics';
import { describePages } from './page-locations';
import { formatCount, formatPercent, paint } from './terminal';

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
const RATE_WIDTH = 16;
const GAP = '  ';

// The last column of either table keeps at least this much of a narrow screen.
const LAST_COLUMN_WIDTH = BAR_WIDTH;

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
    const fullness = Math.min(1, (tier.bytes + tier.overhead) / tier.capacity);
    const cells = BAR_WIDTH - '100% '.length;
    const hits = rateOf(interval, (stats) => stats[name]?.hits);
    return [
      [
        name,
        String(tier.node ?? '-'),
        formatBytes(tier.bytes),
        formatBytes(tier.capacity),
        formatCount(tier.entries),
        share(hits, reads),
        `${String(Math.round(100 * fullness)).padStart(3)}% ${'█'.repeat(Math.round(cells * fullness)).padEnd(cells, '░')}`,
      ],
    ];
  });
}

function describeCompression({ slow }: Stats): string[] {
  if (slow?.uncompressedBytes === undefined) return [];
  const { bytes, uncompressedBytes } = slow;
  if (bytes === 0) return ['Compression: nothing in the slow tier yet'];
  const ratio = (uncompressedBytes / bytes).toFixed(2);
  return [`Compression: ${ratio}×, ${formatBytes(uncompressedBytes)} in ${formatBytes(bytes)}`];
}

function tenantRates(
  interval: Interval,
  name: string,
): { reads: number; hits: number; evictions: number } {
  const [hits, misses, evictions] = (['hits', 'misses', 'evictions'] as const).map((field) =>
    rateOf(interval, ({ tenants }) => tenants[name]?.[field]),
  );
  return { reads: hits + misses, hits, evictions };
}

function tenantRow(interval: Interval, name: string): string[] {
  const { reads, hits, evictions } = tenantRates(interval, name);
  const { bytes, budget, fastBytes } = interval.after.tenants[name];
  const sizes = [bytes, budget, fastBytes].map(formatBytes);
  return [count(reads), share(hits, reads), count(evictions), ...sizes, printable(name)];
}

/** The number of lines depends on the width alone, so that the rows below stay where they are. */
function describeRates(rates: ReturnType<typeof ratesOf>, width: number): string[] {
  const heading = 'Each second:';
  const parts = Object.entries({
    reads: rates.hits + rates.misses,
    sets: rates.sets,
    deletes: rates.deletes,
    expired: rates.expirations,
    evicted: rates.evictions,
    promoted: rates.promotions,
    demoted: rates.demotions,
  }).map(([label, rate]) => `${count(rate)} ${label}`);
  const perLine = Math.max(1, Math.min(4, Math.floor((width - heading.length) / RATE_WIDTH)));
  return Array.from({ length: Math.ceil(parts.length / perLine) }, (_, line) => {
    const own = parts.slice(line * perLine, (line + 1) * perLine);
    return `${(line === 0 ? heading : '').padEnd(heading.length)} ${own.join(', ')}`;
  });
}

function cut(line: string, width: number): string {
  const characters = [...line];
  return characters.length <= width ? line : `${characters.slice(0, width - 1).join('')}…`;
}

/** Its columns widen but never narrow again, so that they do not jump with every reading. */
class Table {
  readonly #widths: number[] = [];

  /** A narrow screen loses the `expendable` columns, in that order. */
  constructor(
    readonly headings: readonly string[],
    readonly expendable: readonly string[],
  ) {}

  draw(body: readonly string[][], width: number): string[] {
    const rows = [this.headings, ...body];
    const last = this.headings.length - 1;
    const widths = this.#widths;
    for (const row of rows)
      for (let column = 0; column < last; column++)
        widths[column] = Math.max(widths[column] ?? 0, row[column].length);

    let shown = [...widths.keys()];
    const needed = (): number =>
      shown.reduce((total, column) => total + widths[column] + GAP.length, LAST_COLUMN_WIDTH);
    for (const heading of this.expendable)
      if (needed() > width) shown = shown.filter((column) => this.headings[column] !== heading);

    const [head, ...lines] = rows.map((row) =>
      cut(
        [...shown.map((column) => row[column].padStart(widths[column])), row[last]].join(GAP),
        width,
      ),
    );
    return [paint(1, head), ...lines];
  }
}

/** Draws one reading after another, with each tenant in the row where it first appeared. */
export class Screen {
  readonly #tiers: Table = new Table(
    ['Tier', 'Node', 'Used', 'Size', 'Entries', 'Of reads', 'Full'],
    ['Node', 'Entries', 'Used', 'Of reads', 'Size'],
  );
  readonly #tenants: Table = new Table(
    ['Reads/s', 'Hits', 'Evicted/s', 'Used', 'Budget', 'In fast', 'Tenant'],
    ['In fast', 'Evicted/s', 'Budget', 'Used', 'Hits'],
  );
  #order: string[] = [];

  constructor(readonly name: string) {}

  /** The next drawing puts the busiest tenants first again. */
  forgetOrder(): void {
    this.#order = [];
  }

  draw(interval: Interval, width: number = Infinity, height: number = Infinity): string[] {
    const rates = ratesOf(interval);
    const reads = rates.hits + rates.misses;
    const fit = (line: string): string => cut(line, width);
    const above = [
      paint(
        1,
        fit(
          `${printable(this.name)}: ${formatCount(interval.after.entries)} entries, ${share(rates.hits, reads)} hits`,
        ),
      ),
      ...describeRates(rates, width).map(fit),
      '',
      ...this.#tiers.draw(tierRows(interval, reads), width),
      ...describeCompression(interval.after).map(fit),
      ...describePages(interval.pages).map(fit),
      '',
    ];
    const rows = this.#placeTenants(interval).map((name) => tenantRow(interval, name));
    const lines = [...above, ...this.#tenants.draw(rows, width)];
    if (lines.length <= height) return lines;
    const hidden = Math.min(rows.length, lines.length - height + 1);
    return [
      ...lines.slice(0, height - 1),
      fit(`… and ${hidden} more ${hidden === 1 ? 'tenant' : 'tenants'}`),
    ];
  }

  /** Newcomers go last, the busiest first, so that a short screen loses the quiet ones. */
  #placeTenants(interval: Interval): string[] {
    const present = new Set(Object.keys(interval.after.tenants));
    const readsOf = (name: string): number => tenantRates(interval, name).reads;
    const staying = this.#order.filter((name) => present.has(name));
    const busiest = [...present].sort((a, b) => readsOf(b) - readsOf(a));
    this.#order = [...new Set([...staying, ...busiest])];
    return this.#order;
  }
}
