import type { TenantCurve } from '../../planning/curves';
import { formatBytes } from '../../../host/room';
import { missRatioAt, thinCurve } from '../../../model/curve';
import { csvField } from '../../../base/text';
import { formatCount } from '../terminal';

export interface CurveReport {
  traces: readonly string[];
  unit: 'bytes' | 'entries';
  tenants: TenantCurve[];
  /** The sizes that were asked for. */
  sizes?: number[];
}

const MOST_POINTS = 400;

export function formatSize(size: number, { unit }: CurveReport): string {
  return unit === 'bytes' ? formatBytes(Math.round(size)) : formatCount(Math.round(size));
}

/** From here on, no curve falls any further. */
export function reachOf({ tenants }: CurveReport): number {
  return Math.max(4, ...tenants.map(({ curve }) => curve[curve.length - 1].bytes));
}

/** A round step, of which `count` or fewer cover the curves. */
export function stepOf(report: CurveReport, count: number): number {
  const least = reachOf(report) / count;
  const unit = report.unit === 'bytes' ? 1024 ** Math.max(0, Math.floor(Math.log2(least) / 10)) : 1;
  const power = 10 ** Math.max(0, Math.floor(Math.log10(least / unit)));
  return unit * power * ([1, 2, 5].find((factor) => unit * power * factor >= least) ?? 10);
}

/** The sizes for a table. */
export function sizesOf(report: CurveReport): number[] {
  const step = stepOf(report, 8);
  return (
    report.sizes ??
    Array.from({ length: Math.ceil(reachOf(report) / step) }, (_, at) => (at + 1) * step)
  );
}

function pointsOf(
  { curve }: TenantCurve,
  { sizes }: CurveReport,
): { size: number; missRatio: number }[] {
  const points =
    sizes?.map((bytes) => ({ bytes, missRatio: missRatioAt(curve, bytes) })) ??
    thinCurve(curve, MOST_POINTS);
  return points.map(({ bytes, missRatio }) => ({ size: Math.round(bytes), missRatio }));
}

export function toJson(report: CurveReport): object {
  const tenants = report.tenants.map((tenant) => ({ ...tenant, curve: pointsOf(tenant, report) }));
  return { traces: report.traces, unit: report.unit, tenants };
}

export function toCsv(report: CurveReport): string {
  const rows = report.tenants.flatMap((tenant) =>
    pointsOf(tenant, report).map(
      ({ size, missRatio }) => `${csvField(tenant.name)},${size},${missRatio.toFixed(6)}`,
    ),
  );
  return [`tenant,${report.unit},miss_ratio`, ...rows].join('\n');
}

/** Requests, distinct keys and footprint. */
export function countsOf({ requests, distinctKeys, footprint, isExact }: TenantCurve): string[] {
  const about = isExact ? '' : '~';
  return [
    formatCount(requests),
    about + formatCount(distinctKeys),
    footprint > 0 ? about + formatBytes(footprint) : '-',
  ];
}
