export const MIB = 1024 * 1024;

export interface Table {
  header: readonly string[];
  rows: readonly (readonly string[])[];
}

/** Where the running benchmark prints, and what it has printed. */
export const output: { stream: NodeJS.WriteStream; notes: string[]; tables: Table[] } = {
  stream: process.stdout,
  notes: [],
  tables: [],
};

export function say(note: string): void {
  output.notes.push(note);
  output.stream.write(`${note}\n`);
}

export function formatShare(share: number): string {
  return `${formatNumber(100 * share, 1)}%`;
}

/** For shares that lie close together. */
export function formatFineShare(share: number): string {
  return `${formatNumber(100 * share, 2)}%`;
}

export function formatRatio(ratio: number): string {
  return `${formatNumber(ratio, 2)}×`;
}

/** A cell that is one figure gives a number. */
export function valueOf(cell: string, column: number): string | number {
  return column > 0 && /^-?[\d,]+(\.\d+)?[%×]?$/.test(cell)
    ? parseFloat(cell.replaceAll(',', ''))
    : cell;
}

export function formatNumber(value: number, decimals: number = 0): string {
  return value.toLocaleString('en-US', {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
}

/** Prints Markdown that also reads well in a terminal: labels in the first column, then figures. */
export function printTable(header: readonly string[], rows: readonly (readonly string[])[]): void {
  const widths = header.map((title, column) =>
    Math.max(title.length, ...rows.map((row) => row[column].length)),
  );
  const rule = widths.map((width, column) => (column === 0 ? '-' : ':').padStart(width, '-'));
  output.tables.push({ header, rows });
  output.stream.write('\n');
  for (const row of [header, rule, ...rows]) {
    const cells = row.map((cell, column) =>
      column === 0 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]),
    );
    output.stream.write(`| ${cells.join(' | ')} |\n`);
  }
}
