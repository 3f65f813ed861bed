// Curves in a terminal, drawn in Braille: each character is two dots wide and four high.
import { type Curve, missRatioAt } from '../../../model/curve';
import { printable } from '../../../base/text';
import { formatPercent, formatTable, paint } from '../terminal';
import { type CurveReport, countsOf, formatSize, reachOf, sizesOf } from './report';

const ROWS = 12;
const MOST_PLOTS = 6;
const DOTS = [
  [0x01, 0x02, 0x04, 0x40],
  [0x08, 0x10, 0x20, 0x80],
];
const CYAN = 36;

function plot(curve: Curve, report: CurveReport, width: number): string[] {
  const reach = reachOf({
    ...report,
    tenants: report.tenants.filter((tenant) => tenant.curve === curve),
  });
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

export function toPlot(report: CurveReport): string {
  const { tenants } = report;
  const width = Math.max(30, Math.min(100, process.stdout.columns || 80) - 8);
  const busiest = tenants.toSorted((a, b) => b.reads - a.reads).slice(0, MOST_PLOTS);
  const plots = busiest.flatMap(({ name, curve }) => [
    paint(
      1,
      `Miss ratio under LRU: ${printable(tenants.length === 1 ? report.traces.join(', ') : name)}`,
    ),
    ...plot(curve, report, width),
    '',
  ]);
  const sizes = sizesOf(report);
  const ratios = tenants.map(({ name, curve }) => [
    ...sizes.map((size) => formatPercent(missRatioAt(curve, size))),
    printable(name),
  ]);
  return [
    ...plots,
    formatTable([[...sizes.map((size) => formatSize(size, report)), 'Tenant'], ...ratios], true),
    '',
    formatTable(
      [
        ['Requests', 'Distinct keys', 'Footprint', 'Tenant'],
        ...tenants.map((tenant) => [...countsOf(tenant), printable(tenant.name)]),
      ],
      true,
    ),
  ].join('\n');
}
