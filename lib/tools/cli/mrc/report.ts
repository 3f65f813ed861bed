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
const MOST_SIZES = 8;

export function formatSize(size: number, { unit }: CurveReport): string {
  return unit === 'bytes' ? formatBytes(Math.round(size)) : formatCount(Math.round(size));
}

/** From this size on, none of these curves falls any further. One that never falls spans all its keys. */
export function reachOf(tenants: readonly TenantCurve[], { unit }: CurveReport): number {
  const reachOfOne = ({ curve, footprint, distinctKeys }: TenantCurve): number =>
    curve[curve.length - 1].bytes || (unit === 'bytes' ? footprint : distinctKeys);
  return tenants.reduce((most, tenant) => Math.max(most, reachOfOne(tenant)), 4);
}

/** A round step, of which `count` or fewer cover `reach`. */
export function stepOf(reach: number, count: number, report: CurveReport): number {
  const least = reach / count;
  const unit = report.unit === 'bytes' ? 1024 ** Math.max(0, Math.floor(Math.log2(least) / 10)) : 1;
  // Multiples of 200 or 500 KiB would not be round once they are written in MiB.
  if (report.unit === 'bytes' && least > 100 * unit) return 2 ** Math.ceil(Math.log2(least));
  const power = 10 ** Math.max(0, Math.floor(Math.log10(least / unit)));
  return unit * power * ([1, 2, 5].find((factor) => unit * power * factor >= least) ?? 10);
}

/** The sizes that were asked for, or else round ones that span this tenant's own curve. */
export function sizesOf(tenant: TenantCurve, report: CurveReport): number[] {
  const reach = reachOf([tenant], report);
  const step = stepOf(reach, MOST_SIZES, report);
  return (
    report.sizes ?? Array.from({ length: Math.ceil(reach / step) }, (_, at) => (at + 1) * step)
  );
}

export function busiestFirst({ tenants }: CurveReport): TenantCurve[] {
  return tenants.toSorted((a, b) => b.reads - a.reads);
}

/** A sentence, if only `drawn` of the tenants are drawn. */
export function describeUndrawn({ tenants }: CurveReport, drawn: number): string[] {
  if (tenants.length <= drawn) return [];
  return [
    `Only the ${drawn} most read of ${formatCount(tenants.length)} tenants are drawn. All are listed below.`,
  ];
}

/** The heading of a table of miss ratios. */
export function ratiosHeading({ unit }: CurveReport): string {
  return `Miss ratio with a cache of this ${unit === 'bytes' ? 'size' : 'many entries'}`;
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

export const COUNT_HEADINGS = ['Requests', 'Distinct keys', 'Size of all entries'];

/** The cells under `COUNT_HEADINGS`. */
export function countsOf({ requests, distinctKeys, footprint, isExact }: TenantCurve): string[] {
  const about = isExact ? '' : '~';
  return [
    formatCount(requests),
    about + formatCount(distinctKeys),
    footprint > 0 ? about + formatBytes(footprint) : '-',
  ];
}
