// Values to and from what the addon stores.
import { isUint8Array } from 'node:util/types';
import { deserialize, serialize } from 'node:v8';
import { describe, typeError } from './errors';
import { checkNesting, MAX_NESTING } from './nesting';
import { type Payload, ValueType, exchange } from './native';

const INVALID_VALUE = 'ERR_TIERCACHE_INVALID_VALUE';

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
      INVALID_VALUE,
      `A value cannot be ${describe(value)}. Store null, or data that structuredClone() takes.`,
    );
  }
  let bytes: Buffer;
  try {
 if (Buffer.isBuffer(value)) throw new TypeError('It only poses as a Buffer.');
 bytes = serialize(value);
  } catch (cause) {
    if (cause instanceof RangeError) checkNesting(value);
    const reason = cause instanceof Error ? cause.message.slice(0, 200) : describe(cause);
    throw typeError(
      INVALID_VALUE,
      `The value cannot be stored: ${reason} Store data that structuredClone() takes.`,
      { cause },
    );
  }
  // Each level takes at least a byte.
  if (bytes.length > MAX_NESTING) checkNesting(value);
  return bytes;
}

/** The value of a read that gave bytes: in `large`, or else in the exchange. */
export function decode(large: Buffer | null): unknown {
  const type: ValueType = exchange.header[0];
  let bytes = large;
  if (bytes === null) {
    const length = exchange.header[1];
    // Typed arrays inside a structured value are views of these bytes, so those are not pooled.
    bytes = type === ValueType.Bytes ? Buffer.allocUnsafe(length) : Buffer.allocUnsafeSlow(length);
    exchange.bytes.copy(bytes, 0, 0, length);
  }
  return type === ValueType.Bytes ? bytes : deserialize(bytes);
}
