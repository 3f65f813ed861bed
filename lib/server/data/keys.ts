// A client's keys are bytes, and the cache's are strings. Valid UTF-8 is the text that it spells.
// Each other byte becomes a lone surrogate, U+DC80 to U+DCFF, which no valid UTF-8 spells.
import { isUtf8 } from 'node:buffer';
import { MAX_KEY_BYTES } from '../../base/keys';
import { type Bytes, bufferOf, isAscii, utf8Of } from '../protocol/bytes';
import { ReplyError } from '../protocol/errors';

const ESCAPE_BASE = 0xdc00;

function escapeInvalid(buffer: Buffer): string {
  let key = '';
  for (let at = 0; at < buffer.length;) {
    const lead = buffer[at];
    const end = at + (lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4);
    if (lead >= 0xc2 && (buffer[at + 1] & 0xc0) === 0x80 && isUtf8(buffer.subarray(at, end))) {
      key += buffer.toString('utf8', at, end);
      at = end;
    } else {
      key += String.fromCharCode(lead < 0x80 ? lead : ESCAPE_BASE + lead);
      at++;
    }
  }
  return key;
}

export function keyOf(bytes: Bytes): string {
  if (bytes.length > MAX_KEY_BYTES)
    throw new ReplyError(`ERR a key may take at most ${MAX_KEY_BYTES} bytes`);
  if (isAscii(bytes)) return bytes;
  const buffer = bufferOf(bytes);
  return isUtf8(buffer) ? buffer.toString() : escapeInvalid(buffer);
}

/**
 * Returns `undefined` for a key that no bytes map to. The application can make such a key from
 * other lone surrogates.
 */
export function bytesOfKey(key: string): Bytes | undefined {
  if (key.isWellFormed()) return utf8Of(key);
  let bytes = '';
  for (const character of key) {
    const byte = character.charCodeAt(0) - ESCAPE_BASE;
    bytes += byte >= 0x80 && byte <= 0xff ? String.fromCharCode(byte) : utf8Of(character);
  }
  return keyOf(bytes) === key ? bytes : undefined;
}
