// Big-endian signed 32-bit keys, with no header.
import { readBinaryRows } from '../binary-rows';
import type { BinaryFormat } from './format';

const KEY_BYTES = 4;
const TELLING_NAME = /\.(?:i32|i32be|int32)(?:\.gz|\.zst)?$/i;

export function isNamedInt32(path: string): boolean {
  return TELLING_NAME.test(path);
}

// Any bytes can be read as these keys, so there must be a sign that they are a trace. Its keys
// come again, unlike compressed data, and none dominates, unlike the zeros of wider rows.
function recognises(head: Buffer): boolean {
  const keys = Math.floor(head.length / KEY_BYTES);
  const counts = new Map<number, number>();
  for (let index = 0; index < keys; index++) {
    const key = head.readInt32BE(index * KEY_BYTES);
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return counts.size < keys * 0.95 && Math.max(...counts.values()) < keys * 0.2;
}

export const int32: BinaryFormat = {
  recognises,
  read: (chunks) =>
    readBinaryRows(chunks, KEY_BYTES, (view, at, { keys }) => keys.push(view.getInt32(at))),
};
