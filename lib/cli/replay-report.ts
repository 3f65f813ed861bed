import type { FormatName } from '../traces/formats';
import type { Placement, PolicyName, Stats, TierStats } from '../types';
import { formatCount, formatMebibytes, formatPercent, formatTable, printable } from './terminal';

export interface ReplaySetup {
  trace: string;
  format: FormatName;
  policy: PolicyName;
  placement: Placement;
  maxEntries: number | null;
  valueSize: number;
}

interface TierReport extends Pick<TierStats, 'capacity' | 'entries' | 'hits' | 'node'> {
  /** Of all requests. */
  hitRatio: number;
}

/** What `--json` prints. */
export interface ReplayReport extends ReplaySetup {
  requests: number;
  misses: number;
  missRatio: number;
  fast: TierReport;
  slow: TierReport | null;
  promotions: number;
  demotions: number;
  evictions: number;
}

export function buildReport(setup: ReplaySetup, stats: Stats): ReplayReport {
  const { misses, promotions, demotions, evictions } = stats;
  const requests = stats.hits + misses;
  const ofTier = ({ capacity, entries, hits, node }: TierStats): TierReport => ({
    capacity,
    entries,
    hits,
    hitRatio: hits / requests,
    node,
  });
  return {
    ...setup,
    requests,
    misses,
    missRatio: misses / requests,
    fast: ofTier(stats.fast),
    slow: stats.slow && ofTier(stats.slow),
    promotions,
    demotions,
    evictions,
  };
}

export function formatReport(report: ReplayReport): string {
  const countRow = (label: string, count: number): string =>
    label.padEnd(12) + formatCount(count).padStart(13);
  const shareRow = (label: string, count: number): string =>
    countRow(label, count) + formatPercent(count / report.requests).padStart(8);
  const tierRow = (label: string, { hits, entries, capacity, node }: TierReport): string =>
    `${shareRow(label, hits)}   ${formatCount(entries)} entries in ${formatMebibytes(capacity)}, ` +
    (node === null ? 'unbound' : `node ${node}`);
  const cap =
    report.maxEntries === null ? '' : `, at most ${formatCount(report.maxEntries)} entries`;

  return [
    `${printable(report.trace)} (${report.format})`,
    `Policy ${report.policy}, placement ${report.placement}, ${report.valueSize}-byte values${cap}`,
    '',
    countRow('Requests', report.requests),
    tierRow('Fast hits', report.fast),
    ...(report.slow ? [tierRow('Slow hits', report.slow)] : []),
    shareRow('Misses', report.misses),
    '',
    countRow('Promotions', report.promotions),
    countRow('Demotions', report.demotions),
    countRow('Evictions', report.evictions),
  ].join('\n');
}

/** Miss ratios, with a row for each size and a column for each policy. */
export function formatComparison(reports: readonly ReplayReport[]): string {
  const policies = [...new Set(reports.map(({ policy }) => policy))];
  const rows: string[][] = [];
  for (let first = 0; first < reports.length; first += policies.length) {
    const { maxEntries, fast, slow } = reports[first];
    rows.push([
      maxEntries === null ? 'any' : formatCount(maxEntries),
      formatMebibytes(fast.capacity),
      slow === null ? 'none' : formatMebibytes(slow.capacity),
      ...reports.slice(first, first + policies.length).map(({ missRatio }) => missRatio.toFixed(4)),
    ]);
  }
  const [{ trace, format, requests }] = reports;
  return [
    `${printable(trace)} (${format}): miss ratios of ${formatCount(requests)} requests`,
    '',
    formatTable([['Entries', 'Fast', 'Slow', ...policies], ...rows]),
  ].join('\n');
}
