// What the commands share in how they print and how they end.
import { fstatSync, writeFileSync } from 'node:fs';
import { printable } from '../../base/text';

const EXIT_FAILURE = 1;
export const EXIT_USAGE = 2;

const MIB = 1024 * 1024;

const USAGE_CODES = [
  'ERR_TIERCACHE_INVALID_OPTION',
  'ERR_TIERCACHE_INVALID_SIZE',
  'ERR_TIERCACHE_INVALID_ARGUMENT',
];

/** `code` is an SGR parameter, such as 1 for bold. */
export function paint(code: number, text: string): string {
  return process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb'
    ? `\x1b[${code}m${text}\x1b[0m`
    : text;
}

export function printJson(value: unknown): void {
  console.log(printable(JSON.stringify(value)));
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

/**
 * When a disk fills in the middle of a write, Node's standard output drops the rest and reports
 * success. `writeFileSync` goes on to write the rest, and so meets the error.
 */
function writeInFull(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
  try {
    writeFileSync(process.stdout.fd, chunk);
  } catch (error) {
    return done(error as Error);
  }
  done();
}

function endWhenOutputFails(): void {
  const { stdout, stderr } = process;
  if (fstatSync(stdout.fd).isFile()) stdout._write = writeInFull;
  stdout.on('error', (error: NodeJS.ErrnoException) => {
    // A reader such as `head` has seen enough.
    if (error.code === 'EPIPE' || error.code === 'ECONNRESET') process.exit();
    console.error(`error: Cannot write the output: ${printable(error.message)}.`);
    process.exit(EXIT_FAILURE);
  });
  // There is nowhere to report this, and the result may still reach standard output.
  stderr.on('error', () => undefined);
}

/** Shows a coded error as one line. Any other is a fault of the program, and keeps its stack. */
export function runProgram(main: () => Promise<void>): void {
  endWhenOutputFails();
  main().catch((error: NodeJS.ErrnoException) => {
    if (!error.code?.startsWith('ERR_TIERCACHE_')) throw error;
    console.error(`error: ${printable(error.message)}`);
    process.exitCode = USAGE_CODES.includes(error.code) ? EXIT_USAGE : EXIT_FAILURE;
  });
}

/** Rows of cells, aligned to the right. With `endsInName` the last is not, as its width is unknown. */
export function formatTable(
  rows: readonly (readonly string[])[],
  endsInName: boolean = false,
): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  if (endsInName) widths[widths.length - 1] = 0;
  return rows
    .map((row) => row.map((cell, column) => cell.padStart(widths[column])).join('  '))
    .join('\n');
}
