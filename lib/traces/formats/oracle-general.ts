// libCacheSim's oracleGeneral: packed little-endian rows.
//
//   | time | id | size | next access |      The next access is a request's number, or -1 for never.
//      4     8     4          8
import type { TraceBatch } from '../batch';
import { TraceFault } from '../fault';
import { readBinaryRows } from '../binary-rows';
import { type BinaryFormat, lookupLayout } from './format';

const ROW_BYTES = 24;
const ID_AT = 4;
const SIZE_AT = 12;
const NEXT_ACCESS_AT = 16;
const NEVER = [-1n, 2n ** 63n - 1n];
const MAX_REQUESTS = 2n ** 40n;

// High words below which an id is exact as a number, and a next access is under MAX_REQUESTS.
const EXACT_HIGH_WORD = 2 ** 21;
const LIKELY_HIGH_WORD = 2 ** 8;

function parse(view: DataView, at: number, { keys, sizes }: TraceBatch): void {
  const nextHigh = view.getInt32(at + NEXT_ACCESS_AT + 4, true);
  const isNever = nextHigh === -1 && view.getInt32(at + NEXT_ACCESS_AT, true) === -1;
  if (!isNever && nextHigh >>> 0 >= LIKELY_HIGH_WORD) {
    const next = view.getBigInt64(at + NEXT_ACCESS_AT, true);
    if (!NEVER.includes(next)) {
      throw new TraceFault(
        `The next access is ${next}, not -1 or a request's number. The file is damaged, or of another format.`,
      );
    }
  }
  const high = view.getUint32(at + ID_AT + 4, true);
  keys.push(
    high < EXACT_HIGH_WORD
      ? high * 2 ** 32 + view.getUint32(at + ID_AT, true)
      : view.getBigUint64(at + ID_AT, true).toString(),
  );
  sizes.push(view.getUint32(at + SIZE_AT, true));
}

// Most rows suffice, so that a damaged one is refused by its number.
function recognises(head: Buffer): boolean {
  const rows = Math.floor(head.length / ROW_BYTES);
  let plausible = 0;
  for (let row = 0; row < rows; row++) {
    const next = head.readBigInt64LE(row * ROW_BYTES + NEXT_ACCESS_AT);
    // Small 64-bit keys in a row would have zeros in just these places.
    const isBlank = [ID_AT, SIZE_AT].every((at) => head.readUInt32LE(row * ROW_BYTES + at) === 0);
    if (NEVER.includes(next) || (!isBlank && next > row && next < MAX_REQUESTS)) plausible++;
  }
  return plausible > rows * 0.75;
}

export const oracleGeneral: BinaryFormat = {
  layout: lookupLayout({ key: 'id', size: 'size' }, ['time', 'next_access']),
  recognises,
  read: (chunks) => readBinaryRows(chunks, ROW_BYTES, parse),
};
