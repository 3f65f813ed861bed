// Keys and values as Redis holds them. Hosts of different releases read this, so only extend it.
//
//   | magic | checksum | write id | grace | type | payload |
//       4        4          8         8      1
//
// A tagged value has another magic, which a release without tags refuses, and this before its payload:
//
//   | incarnation | head | clock | length of tags | tags, as JSON |
//          8         8       8           4
import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Encoded } from '../values';
import { TierCacheError, describe } from '../base/errors';
import { ValueType } from '../addon/payload';

const MAGIC = 0xff_74_63_01;
const TAGGED_MAGIC = 0xff_74_63_02;
export const ID_AT = 8;
export const GRACE_AT = 16;
const TYPE_AT = 24;
const HEADER_BYTES = 25;
export const INCARNATION_BYTES = 8;
const HEAD_AT = 33;
const CLOCK_AT = 41;
const TAGS_LENGTH_AT = 49;
const TAGS_AT = 53;

// Text is UTF-8, but for a string with a lone surrogate.
const WIDE_STRING = 1;
const TYPES = [
  ValueType.String,
  WIDE_STRING,
  ValueType.Bytes,
  ValueType.Number,
  ValueType.Structured,
  ValueType.Json,
];

// Marks a key that UTF-8 could not hold, and which is stored as JSON.
const ESCAPED = '\0';

/** The log of changed tags at one moment. Times are Redis's microseconds. */
export interface LogPosition {
  /** Tells this log from any that Redis had before or has later. */
  incarnation: string;
  /** Every later change has a greater time. */
  head: number;
}

/** A position, and the time at which it was read. */
export interface Stamp extends LogPosition {
  clock: number;
}

export interface Stored extends Encoded {
  /** Tells this write from any other. */
  id: Buffer;
  /** How long before its remote deadline the value turns stale. */
  grace: number;
  tagging?: { tags: readonly string[]; stamp: Stamp };
}

let nextId: bigint = randomBytes(8).readBigUInt64LE();

function writeChecksum(bytes: Buffer): void {
  bytes.writeUInt32LE(crc32(bytes.subarray(ID_AT)), 4);
}

/** With `tags`, the bytes are complete only after `seal`. */
export function pack({ type, payload }: Encoded, grace: number, tags?: readonly string[]): Buffer {
  const isWide = typeof payload === 'string' && !payload.isWellFormed();
  const encoding = isWide ? 'utf16le' : 'utf8';
  const list = tags && JSON.stringify(tags);
  const start = list === undefined ? HEADER_BYTES : TAGS_AT + Buffer.byteLength(list);
  const bytes = Buffer.allocUnsafe(
    start + (typeof payload === 'number' ? 8 : Buffer.byteLength(payload, encoding)),
  );
  if (typeof payload === 'number') bytes.writeDoubleLE(payload, start);
  else if (typeof payload === 'string') bytes.write(payload, start, encoding);
  else bytes.set(payload, start);
  bytes.writeUInt32BE(list === undefined ? MAGIC : TAGGED_MAGIC);
  bytes.writeBigUInt64LE((nextId = BigInt.asUintN(64, nextId + 1n)), ID_AT);
  bytes.writeDoubleLE(grace, GRACE_AT);
  bytes[TYPE_AT] = isWide ? WIDE_STRING : type;
  if (list === undefined) writeChecksum(bytes);
  else bytes.writeUInt32LE(bytes.write(list, TAGS_AT), TAGS_LENGTH_AT);
  return bytes;
}

export function seal(bytes: Buffer, { incarnation, head, clock }: Stamp): void {
  bytes.write(incarnation, HEADER_BYTES, INCARNATION_BYTES, 'hex');
  bytes.writeDoubleLE(head, HEAD_AT);
  bytes.writeDoubleLE(clock, CLOCK_AT);
  writeChecksum(bytes);
}

export function idOf(bytes: Buffer): Buffer {
  return bytes.subarray(ID_AT, GRACE_AT);
}

export function refuseForeign(key: string): never {
  throw new TierCacheError(
    'ERR_TIERCACHE_FOREIGN_VALUE',
    `Redis holds something under ${describe(key)} that tiercache did not write. Delete or set the key, or give another prefix.`,
  );
}

/** Infinity if the bytes are in no form of ours. */
function payloadStartOf(bytes: Buffer): number {
  if (bytes.length < HEADER_BYTES) return Infinity;
  const magic = bytes.readUInt32BE();
  if (magic === MAGIC) return HEADER_BYTES;
  const isTagged = magic === TAGGED_MAGIC && bytes.length >= TAGS_AT;
  return isTagged ? TAGS_AT + bytes.readUInt32LE(TAGS_LENGTH_AT) : Infinity;
}

function taggingOf(bytes: Buffer, end: number, key: string): Stored['tagging'] {
  let tags: unknown;
  try {
    tags = JSON.parse(bytes.toString('utf8', TAGS_AT, end));
  } catch {
    refuseForeign(key);
  }
  if (!Array.isArray(tags) || !tags.every((tag) => typeof tag === 'string')) refuseForeign(key);
  const stamp = {
    incarnation: bytes.toString('hex', HEADER_BYTES, HEAD_AT),
    head: bytes.readDoubleLE(HEAD_AT),
    clock: bytes.readDoubleLE(CLOCK_AT),
  };
  return { tags, stamp };
}

export function unpack(bytes: Buffer, key: string): Stored {
  const type = bytes[TYPE_AT];
  const start = payloadStartOf(bytes);
  const isOurs =
    bytes.length >= start &&
    TYPES.includes(type) &&
    bytes.readUInt32LE(4) === crc32(bytes.subarray(ID_AT));
  if (!isOurs || (type === ValueType.Number && bytes.length !== start + 8)) refuseForeign(key);
  const payload =
    type === ValueType.Number
      ? bytes.readDoubleLE(start)
      : type === ValueType.Bytes || type === ValueType.Structured
        ? bytes.subarray(start)
        : bytes.toString(type === WIDE_STRING ? 'utf16le' : 'utf8', start);
  return {
    type: type === WIDE_STRING ? ValueType.String : type,
    payload,
    id: idOf(bytes),
    grace: bytes.readDoubleLE(GRACE_AT),
    tagging: start === HEADER_BYTES ? undefined : taggingOf(bytes, start, key),
  };
}

export function remoteKey(key: string): string {
  return key.isWellFormed() && !key.startsWith(ESCAPED) ? key : ESCAPED + JSON.stringify(key);
}

/** Undefined for a name that is no key of ours. */
export function localKey(name: string): string | undefined {
  try {
    return name.startsWith(ESCAPED) ? String(JSON.parse(name.slice(1))) : name;
  } catch {
    return undefined;
  }
}
