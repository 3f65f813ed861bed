// The traces of Megiddo and Modha's ARC paper (FAST 2003). A line is a run of blocks:
//
//   first_block block_count ignored request_number
import { describe } from '../../base/errors';
import type { TraceBatch } from '../batch';
import { TraceFault } from '../fault';
import { isInteger, wholeNumber } from '../fields';
import { type TextFormat, lookupLayout } from './format';

const BLOCK_BYTES = 512;
const MAX_RUN_BLOCKS = 65_536;
const MAX_FIRST_BLOCK = Number.MAX_SAFE_INTEGER - MAX_RUN_BLOCKS;

function fieldsOf(line: string): string[] | undefined {
  const fields = line.trim().split(/\s+/);
  return fields.length === 4 && fields.every(isInteger) ? fields : undefined;
}

function parse(line: string, { keys, sizes }: TraceBatch): void {
  const fields = fieldsOf(line);
  if (fields === undefined) {
    throw new TraceFault(
      `${describe(line)} is not four whole numbers: first block, block count and two more.`,
    );
  }
  const first = wholeNumber(fields[0], 'The first block', 0, MAX_FIRST_BLOCK);
  const count = wholeNumber(fields[1], 'The block count', 1, MAX_RUN_BLOCKS);
  for (let block = first; block < first + count; block++) {
    keys.push(block);
    sizes.push(BLOCK_BYTES);
  }
}

export function hasFourNumbers(lines: readonly string[]): boolean {
  return lines.slice(0, 2).some((line) => fieldsOf(line) !== undefined);
}

// Four numbers are as often a time, a key, a size and one more. In ARC traces the third is 0 or the
// fourth counts the lines, and runs do not creep forwards over each other as times and keys would.
function recognises(lines: readonly string[]): boolean {
  if (!hasFourNumbers(lines)) return false;
  const rows = lines.map((line) => fieldsOf(line)?.map(Number)).filter((row) => row !== undefined);
  const shareOf = (holds: (row: number[], above: number[]) => boolean): number =>
    rows.slice(1).filter((row, at) => holds(row, rows[at])).length / (rows.length - 1);
  const isThirdZero = rows.filter((row) => row[2] === 0).length > rows.length * 0.9;
  const countsLines = shareOf((row, above) => row[3] === above[3] + 1) > 0.9;
  const startsWithTime =
    rows.length > 4 &&
    shareOf((row, above) => row[0] >= above[0]) > 0.95 &&
    shareOf((row, above) => row[0] < above[0] + above[1] && row[1] !== above[1]) > 0.5;
  return (isThirdZero || countsLines) && !startsWithTime;
}

export const arc: TextFormat = {
  layout: lookupLayout(
    { key: 'first_block', count: 'block_count' },
    ['ignored', 'request_number'],
    `Each block of a run is a request of ${BLOCK_BYTES} bytes.`,
  ),
  recognises,
  createParser: () => ({ parse }),
};
