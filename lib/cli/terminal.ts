// What the commands share in how they print and how they end.
const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;

const MIB = 1024 * 1024;
const CONTROLS = /[\p{Cc}\p{Bidi_Control}]/gu;
const USAGE_CODES = ['ERR_TIERCACHE_INVALID_OPTION', 'ERR_TIERCACHE_INVALID_SIZE'];

/** Escapes what a terminal would obey, so that a file's name or content stays text. */
export function printable(text: string): string {
  return text.replace(CONTROLS, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function formatPercent(share: number): string {
  return `${(100 * share).toFixed(1)}%`;
}

export function formatMebibytes(bytes: number): string {
  return `${formatCount(Number((bytes / MIB).toFixed(1)))} MiB`;
}

/** Shows a coded error as one line. Any other is a fault of the program, and keeps its stack. */
export function runProgram(main: () => Promise<void>): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` has seen enough.
    if (error.code === 'EPIPE') process.exit();
    throw error;
  });
  main().catch((error: NodeJS.ErrnoException) => {
    if (!error.code?.startsWith('ERR_TIERCACHE_')) throw error;
    console.error(`error: ${printable(error.message)}`);
    process.exitCode = USAGE_CODES.includes(error.code) ? EXIT_USAGE : EXIT_FAILURE;
  });
}

/** Rows of cells, each column aligned to the right. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows
    .map((row) => row.map((cell, column) => cell.padStart(widths[column])).join('  '))
    .join('\n');
}
