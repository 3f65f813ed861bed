// Values to and from what the addon stores.
import { isUint8Array } from 'node:util/types';
import { describe, typeError } from '../errors';
import { type Payload, ValueType, exchange } from '../native';
import { readStructured, writeStructured } from './structured';

export function typeOf(value: unknown): ValueType {
  if (typeof value === 'string') return ValueType.String;
  if (typeof value === 'number') return ValueType.Number;
  return isUint8Array(value) && Buffer.isBuffer(value) ? ValueType.Bytes : ValueType.Structured;
}

/** May run the caller's code, through getters. */
export function encode(value: unknown, type: ValueType): Payload {
  if (type !== ValueType.Structured) return value as Payload;
  if (value === undefined || typeof value === 'function' || typeof value === 'symbol') {
    throw typeError(
      'ERR_TIERCACHE_INVALID_VALUE',
      `A value cannot be ${describe(value)}. Store null, or data that structuredClone() takes.`,
    );
  }
  return writeStructured(value);
}

function decodeStructured(bytes: Buffer): unknown {
  try {
    return readStructured(bytes);
  } catch (cause) {
    throw typeError(
      'ERR_TIERCACHE_INVALID_VALUE',
      'The stored value cannot be read; a later version of Node.js may have written it. Delete the key.',
      { cause },
    );
  }
}

/** The value of a read that gave bytes: in `large`, or else in the exchange. */
export function decode(large: Buffer | null): unknown {
  const type: ValueType = exchange.header[0];
  const length = exchange.header[1];
  if (type !== ValueType.Bytes)
    return decodeStructured(large ?? exchange.bytes.subarray(0, length));
  if (large !== null) return large;
  const bytes = Buffer.allocUnsafe(length);
  exchange.bytes.copy(bytes, 0, 0, length);
  return bytes;
}
