// Keys and values as Redis holds them. Hosts of different releases read this, so only extend it.
//
//   | magic | checksum | write id | grace | type | payload |
//       4        4          8         8      1
import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Encoded } from '../values';
import { TierCacheError, describe } from '../base/errors';
import { ValueType } from '../addon';

const MAGIC = 0xff_74_63_01;
export const ID_AT = 8;
export const GRACE_AT = 16;
const TYPE_AT = 24;
const HEADER_BYTES = 25;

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

export interface Stored extends Encoded {
  /** Tells this write from any other. */
  id: Buffer;
  /** How long before its remote deadline the value turns stale. */
  grace: number;
}

let nextId: bigint = randomBytes(8).readBigUInt64LE();

export function pack({ type, payload }: Encoded, grace: number): Buffer {
  const isWide = typeof payload === 'string' && !payload.isWellFormed();
  const encoding = isWide ? 'utf16le' : 'utf8';
  const bytes = Buffer.allocUnsafe(
    HEADER_BYTES + (typeof payload === 'number' ? 8 : Buffer.byteLength(payload, encoding)),
  );
  if (typeof payload === 'number') bytes.writeDoubleLE(payload, HEADER_BYTES);
  else if (typeof payload === 'string') bytes.write(payload, HEADER_BYTES, encoding);
  else bytes.set(payload, HEADER_BYTES);
  bytes.writeUInt32BE(MAGIC);
  bytes.writeBigUInt64LE((nextId = BigInt.asUintN(64, nextId + 1n)), ID_AT);
  bytes.writeDoubleLE(grace, GRACE_AT);
  bytes[TYPE_AT] = isWide ? WIDE_STRING : type;
  bytes.writeUInt32LE(crc32(bytes.subarray(ID_AT)), 4);
  return bytes;
}

export function refuseForeign(key: string): never {
  throw new TierCacheError(
    'ERR_TIERCACHE_FOREIGN_VALUE',
    `Redis holds something under ${describe(key)} that tiercache did not write. Delete or set the key, or give another prefix.`,
  );
}

export function unpack(bytes: Buffer, key: string): Stored {
  const type = bytes[TYPE_AT];
  const isOurs =
    bytes.length >= HEADER_BYTES &&
    bytes.readUInt32BE() === MAGIC &&
    TYPES.includes(type) &&
    bytes.readUInt32LE(4) === crc32(bytes.subarray(ID_AT));
  if (!isOurs || (type === ValueType.Number && bytes.length !== HEADER_BYTES + 8))
    refuseForeign(key);
  const payload =
    type === ValueType.Number
      ? bytes.readDoubleLE(HEADER_BYTES)
      : type === ValueType.Bytes || type === ValueType.Structured
        ? bytes.subarray(HEADER_BYTES)
        : bytes.toString(type === WIDE_STRING ? 'utf16le' : 'utf8', HEADER_BYTES);
  return {
    type: type === WIDE_STRING ? ValueType.String : type,
    payload,
    id: bytes.subarray(ID_AT, GRACE_AT),
    grace: bytes.readDoubleLE(GRACE_AT),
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
