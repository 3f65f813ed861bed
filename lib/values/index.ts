// Values to and from the forms that every release reads, in a cache, a snapshot or Redis.
import { isUint8Array } from 'node:util/types';
import { describe, typeError } from '../base/errors';
import { exchange } from '../addon/exchange';
import { type Payload, ValueType } from '../addon/payload';
import { readJson, writeJson } from './json';
import { UNDER_RUNTIME } from './runtime';
import { readStructured, writeStructured } from './structured';

export interface Encoded {
  type: ValueType;
  payload: Payload;
}

/** May run the caller's code, through getters. A Buffer is not copied. */
export function encode(value: unknown): Encoded {
  if (typeof value === 'string') return { type: ValueType.String, payload: value };
  if (typeof value === 'number') return { type: ValueType.Number, payload: value };
  if (value === undefined || typeof value === 'function' || typeof value === 'symbol') {
    throw typeError(
      'ERR_TIERCACHE_INVALID_VALUE',
      `A value cannot be ${describe(value)}. Store null, or data that structuredClone() takes.`,
    );
  }
  if (ArrayBuffer.isView(value) && isUint8Array(value) && Buffer.isBuffer(value))
    return { type: ValueType.Bytes, payload: value };
  const json = writeJson(value);
  if (json !== undefined) return { type: ValueType.Json, payload: json };
  return { type: ValueType.Structured, payload: writeStructured(value) };
}

/** A new copy of the value. */
export function decode({ type, payload }: Encoded): unknown {
  try {
    if (type === ValueType.Json) return readJson(payload as string);
    if (type === ValueType.Structured) return readStructured(payload as Buffer);
  } catch (cause) {
    throw typeError(
      'ERR_TIERCACHE_INVALID_VALUE',
      UNDER_RUNTIME === ''
        ? 'The stored value cannot be read; a later version of Node.js may have written it. Delete the key.'
        : `The stored value cannot be read${UNDER_RUNTIME}; another runtime may have written it. Give its writers the codec 'json'.`,
      { cause },
    );
  }
  return type === ValueType.Bytes ? Buffer.from(payload as Buffer) : payload;
}

/** Bytes or V8's serialization, from the addon's last read. They are in `large`, or else the exchange. */
export function fromBytes(large: Buffer | null, type: ValueType, length: number): unknown {
  const source = large ?? exchange.bytes;
  if (type === ValueType.Structured) return decode({ type, payload: source.subarray(0, length) });
  if (large !== null) return large;
  const bytes = Buffer.allocUnsafe(length);
  source.copy(bytes, 0, 0, length);
  return bytes;
}

/** What the codec `'json'` stores for a value. */
export function throughJson(value: unknown): unknown {
  if (typeof value === 'string') return value;
  try {
    const text = JSON.stringify(value) as string | undefined;
    return text === undefined ? undefined : JSON.parse(text);
  } catch (cause) {
    const reason =
      cause instanceof Error ? cause.message.split('\n')[0].slice(0, 200) : describe(cause);
    throw typeError(
      'ERR_TIERCACHE_INVALID_VALUE',
      `The value cannot be stored with codec 'json': ${reason}.`,
      { cause },
    );
  }
}
