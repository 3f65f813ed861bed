import { MAX_PATTERN_BYTES } from '../limits';
import type { Bytes } from '../protocol/bytes';
import { ReplyError } from '../protocol/errors';

const BYTE_VALUES = 256;

/** Marks what the class after a `[` accepts, and returns the place of its end. */
function readClass(pattern: Bytes, start: number, accepted: Uint8Array): number {
  const isNegated = pattern[start] === '^';
  const mark = isNegated ? 0 : 1;
  accepted.fill(1 - mark);
  let at = isNegated ? start + 1 : start;
  for (; at < pattern.length && pattern[at] !== ']'; at++) {
    if (pattern[at] === '\\' && at + 1 < pattern.length) accepted[pattern.charCodeAt(++at)] = mark;
    else if (pattern[at + 1] === '-' && at + 2 < pattern.length) {
      const ends = [pattern.charCodeAt(at), pattern.charCodeAt(at + 2)];
      accepted.fill(mark, Math.min(...ends), Math.max(...ends) + 1);
      at += 2;
    } else accepted[pattern.charCodeAt(at)] = mark;
  }
  return at;
}

/**
 * One of Redis's patterns, over bytes. It follows every way of matching at once, with a bit for each
 * number of steps that may have matched, so it reads a key only once and never backtracks.
 */
export class Glob {
  /** What every match starts with, as far as that is ASCII. */
  readonly prefix: string;
  readonly #steps: number = 0;
  /** For each byte, the states that it leads to from the state before. */
  readonly #entered: Int32Array;
  /** The states at a `*`, which any byte keeps. */
  readonly #kept: Int32Array;
  readonly #states: Int32Array;

  constructor(pattern: Bytes) {
    if (pattern.length > MAX_PATTERN_BYTES)
      throw new ReplyError(`ERR a pattern may take at most ${MAX_PATTERN_BYTES} bytes`);
    this.prefix = pattern.split(/[*?[\\\x80-\xff]/, 1)[0];
    const words = (pattern.length >> 5) + 1;
    this.#entered = new Int32Array(BYTE_VALUES * words);
    this.#kept = new Int32Array(words);
    this.#states = new Int32Array(words);

    const accepted = new Uint8Array(BYTE_VALUES);
    for (let at = 0; at < pattern.length; at++) {
      if (pattern[at] === '*') {
        this.#kept[this.#steps >> 5] |= 1 << this.#steps;
        continue;
      }
      if (pattern[at] === '?') accepted.fill(1);
      else if (pattern[at] === '[') at = readClass(pattern, at + 1, accepted);
      else {
        if (pattern[at] === '\\' && at + 1 < pattern.length) at++;
        accepted.fill(0)[pattern.charCodeAt(at)] = 1;
      }
      const step = ++this.#steps;
      for (let byte = 0; byte < BYTE_VALUES; byte++)
        this.#entered[byte * words + (step >> 5)] |= accepted[byte] << step;
    }
  }

  matches(bytes: Bytes): boolean {
    const [entered, kept, states] = [this.#entered, this.#kept, this.#states];
    states.fill(0)[0] = 1;
    for (let at = 0; at < bytes.length; at++) {
      const row = bytes.charCodeAt(at) * states.length;
      let carry = 0;
      let alive = 0;
      for (let word = 0; word < states.length; word++) {
        const before = states[word];
        states[word] = (((before << 1) | carry) & entered[row + word]) | (before & kept[word]);
        carry = before >>> 31;
        alive |= states[word];
      }
      if (alive === 0) return false;
    }
    return (states[this.#steps >> 5] & (1 << this.#steps)) !== 0;
  }
}
