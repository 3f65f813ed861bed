// Curves as one HTML page, with no script and nothing to fetch.
import type { TenantCurve } from '../../planning/curves';
import { missRatioAt } from '../../../model/curve';
import { htmlText } from '../../../base/text';
import { formatPercent } from '../terminal';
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
  stepOf,
} from './report';

const AREA = { left: 48, top: 12, width: 450, height: 260 };
const STEPS = 200;
const STEPS_PER_DOT = 10;
const MOST_LOG_STEPS = 6;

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
th, td { padding: .25rem .6rem; text-align: right; white-space: nowrap }
tr { border-bottom: 1px solid #8884 }
th:first-child { text-align: left; white-space: normal; min-width: 8rem }
thead th { white-space: normal; overflow-wrap: normal; vertical-align: bottom }
thead th:last-child { text-align: left }
.ratios { width: 54% }
.ratios div { display: grid; grid-template-columns: repeat(auto-fill, minmax(4.5rem, 1fr)); text-align: left }
.ratios small { display: block; opacity: .75 }
.legend { display: flex; flex-wrap: wrap; gap: 0 1.25rem; margin: .5rem 0; padding: 0; list-style: none }
@media (max-width: 760px) {
  svg text { font-size: 14px }
  table, tbody, th, td { display: block }
  thead { display: none }
  tbody tr { display: flex; flex-wrap: wrap; column-gap: 1rem; padding: .4rem 0 }
  th, td { padding: .1rem 0; text-align: left }
  th, .ratios { width: 100% }
  td::before { content: attr(data-heading); display: block; font-size: .8rem; font-weight: bold }
}`;

interface Axis {
  caption: string;
  ticks: number[];
  /** Between a size and its place along the axis, from 0 to 1. */
  sizeAt(share: number): number;
  shareOf(size: number): number;
}

function linearAxis(drawn: readonly TenantCurve[], report: CurveReport): Axis {
  const step = stepOf(reachOf(drawn, report), 5, report);
  const steps = Math.ceil(reachOf(drawn, report) / step);
  return {
    caption: `Miss ratio by cache size${report.unit === 'entries' ? ', in entries' : ''}`,
    ticks: Array.from({ length: steps + 1 }, (_, at) => at * step),
    sizeAt: (share) => share * steps * step,
    shareOf: (size) => size / (steps * step),
  };
}

/** Starts well below the smallest tenant's sizes, which the linear axis may squeeze into its edge. */
function logarithmicAxis(drawn: readonly TenantCurve[], report: CurveReport): Axis {
  const [base, powersBelow] = report.unit === 'bytes' ? [4, 4] : [10, 3];
  const powerOf = (size: number): number => Math.log(size) / Math.log(base);
  const tops = drawn.map((tenant) => Math.ceil(powerOf(reachOf([tenant], report))));
  const bottom = Math.max(0, Math.min(...tops) - powersBelow);
  const stride = Math.ceil((Math.max(...tops) - bottom) / MOST_LOG_STEPS);
  const steps = Math.ceil((Math.max(...tops) - bottom) / stride);
  return {
    caption: 'The same on a logarithmic scale',
    ticks: Array.from({ length: steps + 1 }, (_, at) => base ** (bottom + at * stride)),
    sizeAt: (share) => base ** (bottom + share * steps * stride),
    shareOf: (size) => (powerOf(size) - bottom) / (steps * stride),
  };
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
  const lines = tenants.map((tenant, at) => lineOf(tenant, COLOURS[at], axis, report));
  return `<figure><figcaption>${axis.caption}</figcaption><svg viewBox="0 0 540 300" role="img" aria-label="${axis.caption}">${[...across, ...down, ...lines].join('\n')}</svg></figure>`;
}

/** The name, after its curve's colour if it is drawn. */
function labelOf({ name }: TenantCurve, at: number): string {
  const mark = at < COLOURS.length ? `<span style="color:${COLOURS[at]}">■</span>&nbsp;` : '';
  return mark + htmlText(name);
}

function tableOf(tenants: readonly TenantCurve[], report: CurveReport): string {
  const headings = ['Tenant', ...COUNT_HEADINGS, ratiosHeading(report)];
  const rows = tenants.map((tenant, at) => {
    const counts = countsOf(tenant).map(
      (count, column) => `<td data-heading="${COUNT_HEADINGS[column]}">${count}</td>`,
    );
    const ratios = sizesOf(tenant, report).map(
      (size) =>
        `<span><small>${formatSize(size, report)}</small> ${formatPercent(missRatioAt(tenant.curve, size))}</span>`,
    );
    return `<tr><th scope="row">${labelOf(tenant, at)}</th>${counts.join('')}<td class="ratios" data-heading="${ratiosHeading(report)}"><div>${ratios.join('')}</div></td></tr>`;
  });
  return `<div class="table"><table><thead><tr>${headings.map((heading) => `<th scope="col">${heading}</th>`).join('')}</tr></thead>\n${rows.join('\n')}</table></div>`;
}

function notesOf({ tenants, unit }: CurveReport): string {
  return [
    'The miss ratio is the share of reads that find nothing, in a cache that holds only that tenant and drops the least recently used entry (LRU).',
    ...(unit === 'bytes' ? ['Sizes count keys and values.'] : []),
    ...(tenants.every(({ isExact }) => isExact)
      ? []
      : ['~ marks an estimate from a sample of the keys.']),
  ].join(' ');
}

export function toPage(report: CurveReport): string {
  const tenants = busiestFirst(report);
  const drawn = tenants.slice(0, COLOURS.length);
  const charts = [linearAxis, logarithmicAxis].map((axisOf) =>
    chartOf(drawn, axisOf(drawn, report), report),
  );
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Miss-ratio curves</title>
<style>${STYLE}</style>
<h1>Miss-ratio curves under LRU</h1>
<p>${htmlText(report.traces.join(', '))}</p>
<div class="charts">${charts.join('\n')}</div>
<ul class="legend">${drawn.map((tenant, at) => `<li>${labelOf(tenant, at)}</li>`).join('')}</ul>
${describeUndrawn(report, drawn.length)
  .map((sentence) => `<p>${sentence}</p>`)
  .join('')}
${tableOf(tenants, report)}
<p>${notesOf(report)}</p>
</html>
`;
}
