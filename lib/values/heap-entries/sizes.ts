// What things take on V8's heap in Node's own builds, which do not compress pointers.
import { Tag } from '../compact/format';
import { WINDOW_BYTES } from '../compact/reader';
import { isLatin1 } from '../latin1';

export const WORD = 8;
export const OBJECT_HEADER = 3 * WORD;
export const BOXED_NUMBER = 2 * WORD;

const STRING_HEADER = 2 * WORD;
const ARRAY_HEADER = 4 * WORD;
const ELEMENTS_HEADER = 2 * WORD;

/** V8 copies a shorter part of a string. A longer one may keep all of the string alive. */
export const SHORTEST_SLICE = 13;
// A slice has a header twice as large as a string's.
const SLICE_SURCHARGE = 2 * WORD;
const LONGEST_SLICE = Tag.FirstSmallInteger - 1;

// Up to this length, a loop is quicker than a regular expression.
const SHORT_TEXT = 12;

function isWide(text: string): boolean {
  if (text.length > SHORT_TEXT) return !isLatin1(text);
  let bits = 0;
  for (let at = 0; at < text.length; at++) bits |= text.charCodeAt(at);
  return bits > 0xff;
}

export function sizeOfText(text: string): number {
  const bytes = isWide(text) ? 2 * text.length : text.length;
  // V8 has one copy of each string of a single byte.
  return bytes < 2 ? 0 : STRING_HEADER + WORD * Math.ceil(bytes / WORD);
}

/** Beyond the word that refers to it. */
export function sizeOfPrimitive(value: unknown): number {
  if (typeof value === 'string') return sizeOfText(value);
  if (typeof value === 'number') return (value | 0) === value ? 0 : BOXED_NUMBER;
  return typeof value === 'bigint' ? 3 * WORD + Math.ceil(value.toString(16).length / 2) : 0;
}

function mayBeSlice(length: number, bytes: number): boolean {
  const isNarrow = bytes < STRING_HEADER + 2 * length;
  return isNarrow && length >= SHORTEST_SLICE && length <= LONGEST_SLICE;
}

/**
 * Adds up the primitives of one value. The compact codec cuts short strings from a window on the
 * encoded bytes, so each may be a slice that keeps its neighbours' bytes alive too.
 */
export class PrimitiveTally {
  #bytes = 0;
  #slices = 0;
  #neighbourBytes = 0;

  get bytes(): number {
    const windowBytes = Math.min(this.#neighbourBytes, WINDOW_BYTES * this.#slices);
    return this.#bytes + SLICE_SURCHARGE * this.#slices + windowBytes;
  }

  add(value: unknown): void {
    const bytes = sizeOfPrimitive(value);
    this.#bytes += bytes;
    if (typeof value !== 'string') this.#neighbourBytes += bytes === 0 ? 2 : WORD;
    else if (mayBeSlice(value.length, bytes)) this.#slices++;
    else this.#neighbourBytes += value.length;
  }
}

/** Without its items, and with no room to grow. */
export function sizeOfArray(length: number): number {
  return ARRAY_HEADER + (length === 0 ? 0 : ELEMENTS_HEADER + WORD * length);
}
