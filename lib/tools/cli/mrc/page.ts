// Curves as one HTML page, with no script and nothing to fetch.
import type { TenantCurve } from '../../planning/curves';
import { missRatioAt } from '../../../model/curve';
import { htmlText } from '../../../base/text';
import { formatPercent } from '../terminal';
import { type CurveReport, countsOf, formatSize, reachOf, sizesOf, stepOf } from './report';

const AREA = { left: 48, top: 12, width: 450, height: 260 };
const STEPS = 200;
const STEPS_PER_DOT = 10;

// Told apart with any colour vision. Further tenants are in the table only.
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#888888'];

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 1120px; margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin: 0; font-size: 1.5rem }
.charts { display: flex; flex-wrap: wrap; gap: 1rem }
figure { flex: 1 1 420px; margin: 0 }
svg text { font-size: 12px; fill: currentColor }
.grid { stroke: #8884 }
polyline { fill: none; stroke-width: 2 }
circle { opacity: 0 } circle:hover { opacity: 1 }
.table { overflow-x: auto; margin-top: 1rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #8884; text-align: right; white-space: nowrap }
th:first-child { text-align: left }`;

interface Axis {
  caption: string;
  ticks: number[];
  /** Between a size and its place along the axis, from 0 to 1. */
  sizeAt(share: number): number;
  shareOf(size: number): number;
}

function axesOf(report: CurveReport): Axis[] {
  const step = stepOf(report, 5);
  const steps = Math.ceil(reachOf(report) / step);
  const base = report.unit === 'bytes' ? 4 : 10;
  const top = Math.ceil(Math.log(reachOf(report)) / Math.log(base));
  const span = Math.min(top, report.unit === 'bytes' ? 5 : 4);
  return [
    {
      caption: `Miss ratio by ${report.unit}`,
      ticks: Array.from({ length: steps + 1 }, (_, at) => at * step),
      sizeAt: (share) => share * steps * step,
      shareOf: (size) => size / (steps * step),
    },
    {
      caption: 'The same on a logarithmic scale',
      ticks: Array.from({ length: span + 1 }, (_, at) => base ** (top - span + at)),
      sizeAt: (share) => base ** (top - span * (1 - share)),
      shareOf: (size) => 1 - (top - Math.log(size) / Math.log(base)) / span,
    },
  ];
}

const xOf = (share: number): string => (AREA.left + share * AREA.width).toFixed(1);
const yOf = (ratio: number): string => (AREA.top + (1 - ratio) * AREA.height).toFixed(1);

function lineOf(
  { name, curve }: TenantCurve,
  colour: string,
  axis: Axis,
  report: CurveReport,
): string {
  const points = Array.from({ length: STEPS + 1 }, (_, step) => {
    const size = axis.sizeAt(step / STEPS);
    const ratio = missRatioAt(curve, size);
    return {
      x: xOf(step / STEPS),
      y: yOf(ratio),
      label: `${name}: ${formatPercent(ratio)} at ${formatSize(size, report)}`,
    };
  });
  const dots = points
    .filter((_, step) => step % STEPS_PER_DOT === 0)
    .map(
      ({ x, y, label }) =>
        `<circle cx="${x}" cy="${y}" r="6" fill="${colour}"><title>${htmlText(label)}</title></circle>`,
    );
  return `<polyline stroke="${colour}" points="${points.map(({ x, y }) => `${x},${y}`).join(' ')}"/>${dots.join('')}`;
}

function chartOf(tenants: readonly TenantCurve[], axis: Axis, report: CurveReport): string {
  const across = [0, 0.25, 0.5, 0.75, 1].map(
    (ratio) =>
      `<path class="grid" d="M${xOf(0)} ${yOf(ratio)}H${xOf(1)}"/><text x="${AREA.left - 6}" y="${yOf(ratio)}" dy="4" text-anchor="end">${100 * ratio}%</text>`,
  );
  const down = axis.ticks.map((size) => {
    const x = xOf(axis.shareOf(size));
    return `<path class="grid" d="M${x} ${yOf(1)}V${yOf(0)}"/><text x="${x}" y="${yOf(0)}" dy="18" text-anchor="middle">${size === 0 ? 0 : formatSize(size, report)}</text>`;
  });
  const lines = tenants
    .slice(0, COLOURS.length)
    .map((tenant, at) => lineOf(tenant, COLOURS[at], axis, report));
  return `<figure><figcaption>${axis.caption}</figcaption><svg viewBox="0 0 540 300" role="img" aria-label="${axis.caption}">${[...across, ...down, ...lines].join('\n')}</svg></figure>`;
}

function tableOf(tenants: readonly TenantCurve[], report: CurveReport): string {
  const sizes = sizesOf(report);
  const heads = [
    'Tenant',
    'Requests',
    'Distinct keys',
    'Footprint',
    ...sizes.map((size) => formatSize(size, report)),
  ];
  const rows = tenants.map((tenant, at) => {
    const mark = at < COLOURS.length ? `<span style="color:${COLOURS[at]}">■</span> ` : '';
    const cells = [
      ...countsOf(tenant),
      ...sizes.map((size) => formatPercent(missRatioAt(tenant.curve, size))),
    ];
    return `<tr><th scope="row">${mark}${htmlText(tenant.name)}</th>${cells.map((cell) => `<td>${cell}</td>`).join('')}</tr>`;
  });
  return `<div class="table"><table><tr>${heads.map((head) => `<th scope="col">${head}</th>`).join('')}</tr>\n${rows.join('\n')}</table></div>`;
}

export function toPage(report: CurveReport): string {
  const tenants = report.tenants.toSorted((a, b) => b.reads - a.reads);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Miss-ratio curves</title>
<style>${STYLE}</style>
<h1>Miss-ratio curves under LRU</h1>
<p>${htmlText(report.traces.join(', '))}</p>
<div class="charts">${axesOf(report)
    .map((axis) => chartOf(tenants, axis, report))
    .join('\n')}</div>
${tableOf(tenants, report)}
</html>
`;
}
