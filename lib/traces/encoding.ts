// Bytes to text: the one place that knows encodings.
import { isAscii, isUtf8 } from 'node:buffer';
import type { Head } from './batch';

const NOT_PLAIN = /[^\t\n\r -~]/g;
const MIN_PLAIN_SHARE = 0.75;
const MOST_CONTROLS = 0.02;

// It maps every byte to a character of its own, so keys in any code page stay distinct.
const LEGACY = 'windows-1252';

/** Stands where bytes could not be decoded. It is a noncharacter, which no text should hold. */
export const UNDECODABLE = '\uffff';

function isMarked(head: Head, encoding: string): boolean {
  return new TextDecoder(encoding, { ignoreBOM: true })
    .decode(head.subarray(0, 4))
    .startsWith('\ufeff');
}

/** `'8-bit'` is UTF-8 or a code page. Undefined if the file is not text. */
export function findEncoding(head: Head): string | undefined {
  const marked = ['utf-8', 'utf-16le', 'utf-16be'].find((encoding) => isMarked(head, encoding));
  if (marked !== undefined) return marked;
  const controls = head.filter((byte) => byte < 27 && (byte < 9 || byte > 13)).length;
  if (controls <= Math.max(head.includes(0) ? 0 : 1, head.length * MOST_CONTROLS)) return '8-bit';
  return ['utf-16le', 'utf-16be'].find((encoding) => {
    const text = new TextDecoder(encoding).decode(head);
    return text.replace(NOT_PLAIN, '').length >= text.length * MIN_PLAIN_SHARE;
  });
}

// Text in a code page is hardly ever valid UTF-8, so this is damage and has to be reported.
function isMostlyUtf8(bytes: Buffer): boolean {
  const beyondAscii = bytes.toString().replace(/\p{ASCII}/gu, '');
  return beyondAscii.replaceAll('\ufffd', '').length >= beyondAscii.length / 2;
}

/** Takes a file's chunks in order, and then `undefined`. `onLegacy` hears of a guess at a code page. */
export function createDecoder(
  encoding: string = '8-bit',
  onLegacy?: () => void,
): (chunk?: Buffer) => string {
  if (encoding !== '8-bit' && encoding !== 'utf-8') {
    const decoder = new TextDecoder(encoding);
    return (chunk) => decoder.decode(chunk, { stream: chunk !== undefined });
  }
  const legacy = new TextDecoder(LEGACY);
  let rest = Buffer.alloc(0);
  let isUnicode = encoding === 'utf-8' ? true : undefined;
  return (chunk) => {
    const all = Buffer.concat(chunk === undefined ? [rest] : [rest, chunk]);
    // A character that may go on in the next chunk waits for it.
    const lead = all.subarray(-3).findLastIndex((byte) => byte >= 0xc0);
    const end = chunk === undefined || lead < 0 ? all.length : Math.max(0, all.length - 3) + lead;
    const bytes = all.subarray(0, end);
    rest = all.subarray(end);
    if (isAscii(bytes)) return bytes.toString('latin1');
    // The first bytes beyond ASCII decide for the whole file.
    const isValid = isUtf8(bytes);
    if (!(isUnicode ??= isValid || isMostlyUtf8(bytes))) {
      onLegacy?.();
      return legacy.decode(bytes);
    }
    return isValid ? bytes.toString() : bytes.toString().replaceAll('\ufffd', UNDECODABLE);
  };
}
