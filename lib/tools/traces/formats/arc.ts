// The traces of Megiddo and Modha's ARC paper (FAST 2003). A line is a run of blocks:
//
//   first_block block_count ignored request_number
import { describe } from '../../../base/errors';
import type { TraceBatch } from '../batch';
import { TraceFault } from '../fault';
import { isInteger, wholeNumber } from '../fields';
import type { TextFormat } from './format';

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

export const arc: TextFormat = {
  recognises: (lines) => lines.slice(0, 2).some((line) => fieldsOf(line) !== undefined),
  createParser: () => ({ parse }),
};
