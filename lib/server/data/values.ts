// Between a client's bytes and the values that Node sees.
import { isUtf8 } from 'node:buffer';
import { isUint8Array } from 'node:util/types';
import { isObject, isPlain } from '../../values/plain';
import { type Bytes, bufferOf, isAscii, utf8Of } from '../protocol/bytes';
import { ReplyError } from '../protocol/errors';
import { decimalOf } from './decimals';

export function valueOf(bytes: Bytes): string | Buffer {
  if (isAscii(bytes)) return bytes;
  const buffer = bufferOf(bytes);
  return isUtf8(buffer) ? buffer.toString() : buffer;
}

// JSON.stringify would make `{}` of a Map, and the client would never know.
function refuseOpaque(_name: string, value: unknown): unknown {
  if (!isObject(value) || Array.isArray(value) || isPlain(value)) return value;
  throw new TypeError('It has no JSON.');
}

/** `undefined` for a value that has no form for clients, such as a Map or a cycle. */
export function bytesIfAny(value: unknown): Bytes | undefined {
  if (typeof value === 'string') return utf8Of(value);
  if (typeof value === 'number') return decimalOf(value);
  if (typeof value === 'bigint') return String(value);
  if (value === undefined) return undefined;
  if (isUint8Array(value))
    return Buffer.from(value.buffer, value.byteOffset, value.length).toString('latin1');
  try {
    return utf8Of(JSON.stringify(value, refuseOpaque));
  } catch {
    return undefined;
  }
}

/** `undefined` only for a miss. */
export function bytesOf(value: unknown): Bytes | undefined {
  const bytes = bytesIfAny(value);
  if (bytes !== undefined || value === undefined) return bytes;
  throw new ReplyError('WRONGTYPE Operation against a key holding the wrong kind of value');
}
