// Parsers of flags' values, for commander.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { parseTierSize } from '../../options/cache';
import { parseSize } from '../../base/size';
import { FORMAT_NAMES } from '../../traces/formats';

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

/** Values apart by commas, each once. A flag that is repeated adds to them. */
export function listOf<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => {
    if (/^\d{1,3}(,\d{3})+$/.test(text) && /,0/.test(text)) {
      throw new InvalidArgumentError(
        'Commas separate the values of a list: write 10000, not 10,000.',
      );
    }
    const items = text.split(',');
    if (items.length > LONGEST_LIST)
      throw new InvalidArgumentError(`Give at most ${LONGEST_LIST} values.`);
    return [...new Set([...earlier, ...items.map((item) => parse(item.trim()))])];
  };
}

export function numberWithin(min: number, max: number): (text: string) => number {
  return (text) => {
    const number = /^\d*\.?\d+(e-?\d+)?%?$/.test(text)
      ? parseFloat(text) / (text.endsWith('%') ? 100 : 1)
      : NaN;
    if (number >= min && number <= max) return number;
    throw new InvalidArgumentError(`Give a number from ${min} to ${max}.`);
  };
}

const MAX_VALUE_BYTES = 256 * 1024 * 1024;

/** The arguments and flags of every command that reads traces. */
export function readsTraces(command: Command): Command {
  return command
    .argument(
      '<traces...>',
      'files, plain or compressed, or - for standard input; several are one tenant each',
    )
    .addOption(new Option('--format <name>', 'in place of detection').choices(FORMAT_NAMES))
    .option('--key-column <name>', 'the column or JSON field that holds the key')
    .option('--size-column <name>', "the one with the value's size, or none")
    .option('--ttl-column <name>', 'the one with its lifetime, or none')
    .option('--time-column <name>', 'the one with the time of the request, or none')
    .option('--tenant-column <name>', 'the one with the tenant, or none')
    .option('--encoding <name>', 'of text that is not UTF-8, UTF-16 or Windows-1252')
    .option(
      '--lookups',
      'take each line for one look-up: no operations, counts, lifetimes or tenants',
    )
    .option(
      '--value-size <size>',
      "of every value, in place of the trace's sizes",
      sizeUpTo('--value-size', MAX_VALUE_BYTES),
    );
}
