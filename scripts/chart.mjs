// Draws the README's chart:
//   tiercache bench capacity --json | node scripts/chart.mjs > docs/images/capacity.svg
import { json } from 'node:stream/consumers';

const PANELS = [
  { column: 'Entries held out', title: 'Entries held', unit: 'thousands' },
  { column: 'get, a second', title: 'Reads', unit: 'thousands a second' },
  { column: 'set, a second', title: 'Writes', unit: 'thousands a second' },
];

// Mid-tones, which suit light and dark pages.
const INK = '#777f88';
const COLOURS = {
  'tiercache, compressed': '#1f9668',
  'tiercache, plain': '#2f81e0',
  'lru-cache': '#cc6a14',
  Redis: '#b060c0',
};

const [LABEL_WIDTH, PANEL_WIDTH, LONGEST_BAR] = [165, 210, 155];
const [HEAD_HEIGHT, ROW_HEIGHT, BAR_HEIGHT, GROUP_GAP] = [16, 19, 13, 8];

function readGroups({ results }) {
  const tables = results.find(({ name }) => name === 'capacity')?.tables ?? [];
  const groups = tables.filter(({ header }) => header.includes(PANELS[0].column));
  if (groups.length === 0) throw new Error('Give the JSON of `tiercache bench capacity`.');
  return groups.map(({ header, rows }) => ({
    title: header[0],
    subjects: rows.map((row) => ({
      name: row[0],
      figures: PANELS.map(({ column }) => {
        const at = header.indexOf(column);
        const spread = row[at + 1].replaceAll(',', '').split(' to ');
        const [median, lowest, highest] = [row[at], ...spread].map((figure) => figure / 1000);
        return { median, lowest, highest };
      }),
    })),
  }));
}

const leftOf = (panel) => LABEL_WIDTH + panel * PANEL_WIDTH;
const text = (x, y, content, attributes = '') =>
  `<text x="${x}" y="${y}" dy="4"${attributes}>${content}</text>`;

/** The bar is the median run, and the line across its end goes from the lowest to the highest. */
function drawBar({ median, lowest, highest }, panel, most, y, colour) {
  const xOf = (figure) => Math.round(10 * (leftOf(panel) + (LONGEST_BAR * figure) / most)) / 10;
  const label = Math.round(median).toLocaleString('en-US');
  return [
    `<path d="M${leftOf(panel)} ${y}H${xOf(median)}" stroke="${colour}" stroke-width="${BAR_HEIGHT}" opacity="0.6"/>`,
    `<path d="M${xOf(lowest)} ${y - 4}v8m0 -4H${xOf(highest)}m0 -4v8" stroke="${colour}" stroke-width="1.5"/>`,
    text(Math.round(xOf(highest)) + 6, y, label),
  ];
}

function draw(groups) {
  const everyone = groups.flatMap(({ subjects }) => subjects);
  const most = PANELS.map((_, at) =>
    Math.max(...everyone.map(({ figures }) => figures[at].highest)),
  );
  const shapes = PANELS.map(({ title, unit }, at) =>
    text(leftOf(at), HEAD_HEIGHT - 4, `<tspan font-weight="700">${title}</tspan>, ${unit}`),
  );
  let y = HEAD_HEIGHT - GROUP_GAP;
  for (const { title, subjects } of groups) {
    y += GROUP_GAP + ROW_HEIGHT;
    shapes.push(text(2, y, title, ' font-weight="700"'));
    for (const { name, figures } of subjects) {
      y += ROW_HEIGHT;
      shapes.push(
        text(LABEL_WIDTH - 10, y, name, ` text-anchor="end" fill="${COLOURS[name]}"`),
        ...figures.flatMap((figure, at) => drawBar(figure, at, most[at], y, COLOURS[name])),
      );
    }
  }
  const [width, height] = [leftOf(PANELS.length), y + ROW_HEIGHT - 6];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="${INK}">`,
    '<title>Entries held, reads and writes of each cache in the same memory. Longer is better.</title>',
    ...shapes,
    '</svg>',
  ].join('\n');
}

console.log(draw(readGroups(await json(process.stdin))));
