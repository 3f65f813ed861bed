import type { Counts, Player } from '../planning/player';
import type { Workload } from '../planning/workload';
import { sum } from '../../base/sum';
import { printable } from '../../base/text';
import type { TierStats } from '../../types/statistics';
import type { Placement, PolicyName } from '../../types/policies';
import { describeAssumedRatio } from './compression';
import type { FileReading } from './readings';
import { formatCount, formatMebibytes, formatPercent, formatTable } from './terminal';

export interface ReplaySetup {
  policy: PolicyName;
  placement: Placement;
  maxEntries: number | null;
  /** Null: as in the trace. */
  valueSize: number | null;
  /** What slow entries are assumed to shrink by. Only if that tier compresses. */
  compressRatio?: number;
}

interface TierReport extends Pick<TierStats, 'capacity' | 'entries' | 'hits' | 'node'> {
  /** Of all reads. */
  hitRatio: number;
}

/** What `--json` prints. */
export interface ReplayReport extends ReplaySetup, Counts {
  trace: string;
  format: string;
  missRatio: number;
  fast: TierReport;
  slow: TierReport | null;
  promotions: number;
  demotions: number;
  evictions: number;
  tenants: (Counts & { name: string; missRatio: number })[];
  readings: FileReading[];
}

export function buildReport(
  setup: ReplaySetup,
  workload: Workload,
  { cache, counts }: Player,
  readings: FileReading[],
): ReplayReport {
  const { fast, slow, promotions, demotions, evictions } = cache.stats();
  const [requests, reads, misses, tooLarge] = (
    ['requests', 'reads', 'misses', 'tooLarge'] as const
  ).map((field) => sum(counts.map((own) => own[field])));
  const ofTier = ({ capacity, entries, node }: TierStats, hits: number): TierReport => ({
    capacity,
    entries,
    hits,
    hitRatio: hits / reads || 0,
    node,
  });
  // The cache itself sees neither the repeats of a read, nor that a value has expired.
  const slowHits = Math.min(slow?.hits ?? 0, reads - misses);
  return {
    trace: workload.paths.join(', '),
    format: [...new Set(workload.files.map(({ trace }) => trace.format))].join(', '),
    ...setup,
    requests,
    reads,
    misses,
    missRatio: misses / reads || 0,
    fast: ofTier(fast, reads - misses - slowHits),
    slow: slow && {
      ...ofTier(slow, slowHits),
      capacity: Math.round(slow.capacity / (setup.compressRatio ?? 1)),
    },
    promotions,
    demotions,
    evictions,
    tooLarge,
    tenants: counts.map((own, place) => ({
      name: workload.tenants[place],
      ...own,
      missRatio: own.misses / own.reads || 0,
    })),
    readings,
  };
}

function formatTenants({ tenants }: ReplayReport): string[] {
  const rows = tenants.map(({ name, reads, missRatio }) => [
    formatCount(reads),
    formatPercent(missRatio),
    printable(name),
  ]);
  return tenants.length < 2
    ? []
    : ['', formatTable([['Reads', 'Misses', 'Tenant'], ...rows], true)];
}

export function formatReport(report: ReplayReport): string {
  const countRow = (label: string, count: number): string =>
    label.padEnd(12) + formatCount(count).padStart(13);
  const shareRow = (label: string, count: number): string =>
    countRow(label, count) + formatPercent(count / report.reads || 0).padStart(8);
  const tierRow = (label: string, { hits, entries, capacity, node }: TierReport): string =>
    `${shareRow(label, hits)}   ${formatCount(entries)} entries in ${formatMebibytes(capacity)}, ` +
    (node === null ? 'unbound' : `node ${node}`);
  const cap =
    report.maxEntries === null ? '' : `, at most ${formatCount(report.maxEntries)} entries`;

  return [
    `${printable(report.trace)} (${report.format})`,
    `Policy ${report.policy}, placement ${report.placement}, ${report.valueSize === null ? "the trace's sizes" : `${report.valueSize}-byte values`}${cap}`,
    ...describeAssumedRatio(report.compressRatio),
    '',
    countRow('Requests', report.requests),
    ...(report.reads === report.requests ? [] : [countRow('Reads', report.reads)]),
    tierRow('Fast hits', report.fast),
    ...(report.slow ? [tierRow('Slow hits', report.slow)] : []),
    shareRow('Misses', report.misses),
    '',
    countRow('Promotions', report.promotions),
    countRow('Demotions', report.demotions),
    countRow('Evictions', report.evictions),
    ...(report.tooLarge === 0 ? [] : [countRow('Too large', report.tooLarge)]),
    ...formatTenants(report),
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
  const [{ trace, format, requests, compressRatio }] = reports;
  return [
    `${printable(trace)} (${format}): miss ratios of ${formatCount(requests)} requests`,
    ...describeAssumedRatio(compressRatio),
    '',
    formatTable([['Entries', 'Fast', 'Slow', ...policies], ...rows]),
  ].join('\n');
}
