// Curves in a terminal, drawn in Braille: each character is two dots wide and four high.
import { missRatioAt } from '../../../model/curve';
import type { TenantCurve } from '../../planning/curves';
import { printable } from '../../../base/text';
import { formatPercent, formatTable, paint } from '../terminal';
import {
  COUNT_HEADINGS,
  type CurveReport,
  busiestFirst,
  countsOf,
  describeUndrawn,
  formatSize,
  ratiosHeading,
  reachOf,
  sizesOf,
} from './report';

const ROWS = 12;
const MOST_PLOTS = 6;
const DOTS = [
  [0x01, 0x02, 0x04, 0x40],
  [0x08, 0x10, 0x20, 0x80],
];
const CYAN = 36;

function plot(tenant: TenantCurve, report: CurveReport, width: number): string[] {
  const { curve } = tenant;
  const reach = reachOf([tenant], report);
  const cells = Array.from({ length: ROWS }, () => new Array<number>(width).fill(0));
  for (let x = 0, above = 0; x < 2 * width; x++) {
    const y = Math.round((1 - missRatioAt(curve, (x / (2 * width - 1)) * reach)) * (4 * ROWS - 1));
    for (let dot = Math.min(y, above + 1); dot <= y; dot++)
      cells[dot >> 2][x >> 1] |= DOTS[x & 1][dot & 3];
    above = y;
  }
  const labels = new Map([
    [0, '100%'],
    [ROWS / 2, '50%'],
    [ROWS - 1, '0%'],
  ]);
  const line = (row: number[]): string =>
    row
      .map((dots) => (dots === 0 ? ' ' : String.fromCharCode(0x2800 + dots)))
      .join('')
      .trimEnd();
  return [
    ...cells.map((row, at) => `${(labels.get(at) ?? '').padStart(4)} │${paint(CYAN, line(row))}`),
    `     └${'─'.repeat(width)}`,
    `      0${`${formatSize(reach, report)}${report.unit === 'entries' ? ' entries' : ''}`.padStart(width - 1)}`,
  ];
}

/** Sizes that were asked for head one table. Otherwise each tenant has a row of its own sizes. */
function ratioTables(report: CurveReport): string[] {
  const { tenants, sizes } = report;
  const sizeRow = (tenant: TenantCurve): string[] => [
    ...sizesOf(tenant, report).map((size) => formatSize(size, report)),
    '',
  ];
  const ratioRow = (tenant: TenantCurve): string[] => [
    ...sizesOf(tenant, report).map((size) => formatPercent(missRatioAt(tenant.curve, size))),
    printable(tenant.name),
  ];
  const groups = sizes === undefined ? tenants.map((tenant) => [tenant]) : [tenants];
  return groups.map(
    (group) => `${formatTable([sizeRow(group[0]), ...group.map(ratioRow)], true)}\n`,
  );
}

export function toPlot(report: CurveReport): string {
  const { tenants } = report;
  const width = Math.max(30, Math.min(100, process.stdout.columns || 80) - 8);
  const busiest = busiestFirst(report).slice(0, MOST_PLOTS);
  const plots = busiest.flatMap((tenant) => [
    paint(
      1,
      `Miss ratio under LRU: ${printable(tenants.length === 1 ? report.traces.join(', ') : tenant.name)}`,
    ),
    ...plot(tenant, report, width),
    '',
  ]);
  return [
    ...plots,
    ...describeUndrawn(report, MOST_PLOTS).map((sentence) => `${sentence}\n`),
    paint(1, ratiosHeading(report)),
    ...ratioTables(report),
    formatTable(
      [
        [...COUNT_HEADINGS, 'Tenant'],
        ...tenants.map((tenant) => [...countsOf(tenant), printable(tenant.name)]),
      ],
      true,
    ),
  ].join('\n');
}
