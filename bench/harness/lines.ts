// A small line chart of shares as SVG. Its colours are mid-tones, which suit light and dark pages.
import { htmlText } from '#internal/base/text';

export interface Line {
  label: string;
  /** From left to right. */
  points: readonly (readonly [x: number, share: number])[];
}

export interface LineChart {
  xTitle: string;
  yTitle: string;
  xTicks: readonly number[];
  lines: readonly Line[];
}

const [WIDTH, HEIGHT] = [640, 300];
const [LEFT, RIGHT, TOP, BOTTOM] = [64, 530, 14, 250];
const LABEL_HEIGHT = 15;
const INK = '#777f88';
const COLOURS = ['#2f81e0', '#cc6a14', '#1f9668', '#b060c0'];
// Dashes keep a line visible where it runs on top of another.
const DASHES = ['none', '7 4', '2 3', '10 3 2 3'];

const yOf = (share: number): number => Math.round(10 * (BOTTOM - share * (BOTTOM - TOP))) / 10;

/** Each label is level with its line's end, or just below the label above it. */
function labelHeights(lines: readonly Line[]): number[] {
  const heights = lines.map(({ points }) => yOf(points[points.length - 1][1]));
  let above = -Infinity;
  for (const at of [...heights.keys()].sort((a, b) => heights[a] - heights[b]))
    above = heights[at] = Math.max(heights[at], above + LABEL_HEIGHT);
  return heights;
}

export function toSvg({ xTitle, yTitle, xTicks, lines }: LineChart): string {
  const xs = lines.flatMap(({ points }) => points.map(([x]) => x));
  const [first, last] = [Math.min(...xs, ...xTicks), Math.max(...xs, ...xTicks)];
  const xOf = (x: number): string =>
    (LEFT + ((x - first) / (last - first)) * (RIGHT - LEFT)).toFixed(1);
  const heights = labelHeights(lines);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="${INK}">`,
    `<title>${htmlText(`${yTitle}. ${xTitle}.`)}</title>`,
    ...[0, 0.25, 0.5, 0.75, 1].flatMap((share) => [
      `<path d="M${LEFT} ${yOf(share)}H${RIGHT}" stroke="${INK}" opacity="${share === 0 ? 1 : 0.25}"/>`,
      `<text x="${LEFT - 8}" y="${yOf(share)}" dy="4" text-anchor="end">${100 * share}%</text>`,
    ]),
    ...xTicks.flatMap((x) => [
      `<path d="M${xOf(x)} ${BOTTOM}v5" stroke="${INK}"/>`,
      `<text x="${xOf(x)}" y="${BOTTOM + 19}" text-anchor="middle">${x}</text>`,
    ]),
    `<text x="${(LEFT + RIGHT) / 2}" y="${HEIGHT - 9}" text-anchor="middle">${htmlText(xTitle)}</text>`,
    `<text transform="translate(15 ${(TOP + BOTTOM) / 2}) rotate(-90)" text-anchor="middle">${htmlText(yTitle)}</text>`,
    ...lines.flatMap(({ label, points }, at) => {
      const [colour, dashes] = [COLOURS[at % COLOURS.length], DASHES[at % DASHES.length]];
      const path = points.map(([x, share]) => `${xOf(x)},${yOf(share)}`).join(' ');
      return [
        `<polyline points="${path}" fill="none" stroke="${colour}" stroke-width="2" stroke-dasharray="${dashes}" stroke-linejoin="round"/>`,
        `<text x="${RIGHT + 8}" y="${heights[at]}" dy="4" fill="${colour}" font-weight="600">${htmlText(label)}</text>`,
      ];
    }),
    '</svg>\n',
  ].join('\n');
}
