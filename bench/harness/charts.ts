// Results as one HTML page, on which each column of figures is a bar chart.
import { htmlText } from '#internal/base/text';
import { type Table, valueOf } from './table';

export interface Result {
  name: string;
  summary: string;
  notes: string[];
  tables: Table[];
}

const STYLE = `
:root { color-scheme: light dark; font: 14px/1.5 system-ui, sans-serif }
body { max-width: 1200px; margin: 1.5rem auto; padding: 0 1rem }
table { width: 100%; margin: 1rem 0; border-spacing: 4px 2px; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 0 .4rem }
.bar { background: linear-gradient(to right, #0072b266 var(--share), transparent 0) }`;

function chartOf({ header, rows }: Table): string {
  const cellOf = (cell: string, column: number): string => {
    const value = valueOf(cell, column);
    if (typeof value === 'string') return `<td>${htmlText(cell)}</td>`;
    const most = Math.max(...rows.map((row) => Number(valueOf(row[column], column)) || 0));
    return `<td class="bar" style="--share:${(100 * value) / most || 0}%">${cell}</td>`;
  };
  const lines = [
    header.map((title) => `<th>${htmlText(title)}</th>`),
    ...rows.map((row) => row.map(cellOf)),
  ];
  return `<table>${lines.map((cells) => `<tr>${cells.join('')}</tr>`).join('\n')}</table>`;
}

export function toPage(machine: string, results: readonly Result[]): string {
  const sections = results.map(({ name, summary, notes, tables }) =>
    [
      `<h2>${name}: ${htmlText(summary)}</h2>`,
      ...notes.map((note) => `<p>${htmlText(note)}</p>`),
      ...tables.map(chartOf),
    ].join('\n'),
  );
  return `<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>tiercache benchmarks</title>\n<style>${STYLE}</style>\n<h1>${htmlText(machine)}</h1>\n${sections.join('\n')}\n</html>\n`;
}
