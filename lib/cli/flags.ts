// Parsers of flags' values, for commander.
import { InvalidArgumentError } from 'commander';
import { parseTierSize } from '../options';
import { parseSize } from '../size';

export function countUpTo(max: number): (text: string) => number {
  return (text) => {
    const count = /^\d+$/.test(text) ? Number(text) : NaN;
    if (count >= 1 && count <= max) return count;
    throw new InvalidArgumentError(`Give a whole number from 1 to ${max}.`);
  };
}

export function tierSize(flag: string): (text: string) => number {
  return (text) => parseTierSize(text, flag);
}

export function sizeUpTo(flag: string, max: number): (text: string) => number {
  return (text) => {
    const bytes = parseSize(text, flag);
    if (bytes <= max) return bytes;
    throw new InvalidArgumentError(`Give at most ${max} bytes.`);
  };
}

export function oneOf<T extends string>(choices: readonly T[]): (text: string) => T {
  return (text) => {
    if (choices.includes(text as T)) return text as T;
    throw new InvalidArgumentError(`Allowed choices are ${choices.join(', ')}.`);
  };
}

const LONGEST_LIST = 16;

/** Values apart by commas, each once. */
export function listOf<T>(parse: (text: string) => T): (text: string) => T[] {
  return (text) => {
    if (/^\d{1,3}(,\d{3})+$/.test(text) && /,0/.test(text)) {
      throw new InvalidArgumentError(
        'Commas separate the values of a list: write 10000, not 10,000.',
      );
    }
    const items = text.split(',');
    if (items.length > LONGEST_LIST)
      throw new InvalidArgumentError(`Give at most ${LONGEST_LIST} values.`);
    return [...new Set(items.map((item) => parse(item.trim())))];
  };
}
