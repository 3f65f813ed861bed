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
