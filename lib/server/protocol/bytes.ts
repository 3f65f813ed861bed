/**
 * Bytes as a string with one character for each. Node makes one from a whole read in a single call,
 * and V8 slices and joins them without copying, which is far cheaper than a Buffer for each argument.
 */
export type Bytes = string;

const BEYOND_ASCII = /[\u0080-\uffff]/;
// Beyond this length a native call is quicker than the expression.
const SHORT = 100;

/** ASCII is the same as text and as `Bytes`. */
export function isAscii(text: string): boolean {
  return text.length < SHORT ? !BEYOND_ASCII.test(text) : Buffer.byteLength(text) === text.length;
}

export function utf8Of(text: string): Bytes {
  return isAscii(text) ? text : Buffer.from(text).toString('latin1');
}

export function bufferOf(bytes: Bytes): Buffer {
  return Buffer.from(bytes, 'latin1');
}

/** A slice keeps the whole read alive, so what is kept for long is copied. */
export function detached(bytes: Bytes): Bytes {
  return bufferOf(bytes).toString('latin1');
}
