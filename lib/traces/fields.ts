// The fields of a line of text.
import { describe } from '../errors';
import { TraceFault } from './fault';

// Twenty digits hold any 64-bit key.
const CANONICAL_INTEGER = /^(?:0|-?[1-9]\d{0,19})$/;
const INTEGER = /^[+-]?\d{1,20}$/;

export function isInteger(text: string): boolean {
  return INTEGER.test(text);
}

/** Trimmed, and without the quotes that a spreadsheet adds. */
export function unquote(field: string): string {
  const text = field.trim();
  const isQuoted = text.length > 1 && text.startsWith('"') && text.endsWith('"');
  return isQuoted ? text.slice(1, -1).trim() : text;
}

/** One spelling for each integer. It stays text, so that keys beyond 2^53 stay distinct. */
export function canonicalInteger(field: string, name: string): string {
  if (CANONICAL_INTEGER.test(field)) return field;
  const text = unquote(field);
  if (isInteger(text)) return BigInt(text).toString();
  throw new TraceFault(
    `${name} is ${describe(text)}. It must be a whole number of at most 20 plain digits.`,
  );
}

export function wholeNumber(field: string, name: string, min: number, max: number): number {
  const number = isInteger(field) ? Number(field) : NaN;
  if (number >= min && number <= max) return number;
  throw new TraceFault(
    `${name} is ${describe(field)}. It must be a whole number from ${min} to ${max}.`,
  );
}

/** A delimiter between quotes belongs to its field. Fields keep their quotes. */
export function splitRow(line: string, delimiter: string): string[] {
  if (!line.includes('"')) return line.split(delimiter);
  const fields: string[] = [];
  let start = 0;
  let isQuoted = false;
  for (let at = 0; at < line.length; at++) {
    if (line[at] === '"') isQuoted = !isQuoted;
    if (line[at] !== delimiter || isQuoted) continue;
    fields.push(line.slice(start, at));
    start = at + 1;
  }
  return [...fields, line.slice(start)];
}
