// The fields of a line of text.
import { ALWAYS_LEGAL_KEY_LENGTH, MAX_KEY_BYTES } from '../base/keys';
import { describe } from '../base/errors';
import { TraceFault } from './fault';

// Twenty digits hold any 64-bit key.
const CANONICAL_INTEGER = /^(?:0|-?[1-9]\d{0,19})$/;
const INTEGER = /^[+-]?\d{1,20}$/;

const SCIENTIFIC = /^\s*(\d)(?:[.,](\d+))?e\+?(\d{1,3})\s*$/i;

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

/**
 * A number such as 3.22E+02. It is NaN unless its digits reach the units, since a spreadsheet
 * writes 1.23E+05 for a thousand different numbers.
 */
function exactScientific(field: string): number {
  const [, first, fraction = '', exponent] = SCIENTIFIC.exec(field) ?? [];
  return fraction.length >= Number(exponent) ? Number(`${first}.${fraction}e${exponent}`) : NaN;
}

function refuseNumber(field: string, name: string, wanted: string): never {
  const isRounded = SCIENTIFIC.test(field) && Number.isNaN(exactScientific(field));
  throw new TraceFault(
    isRounded
      ? `${name} is ${describe(field)}, which a spreadsheet may have rounded. Export that column in plain digits.`
      : `${name} is ${describe(field)}. It must be ${wanted}, in plain digits.`,
  );
}

export function wholeNumber(field: string, name: string, min: number, max: number): number {
  // Not "1.000", which may be a thousand.
  const number = /^\s*\+?\d{1,20}(?:[.,]00?)?\s*$/.test(field)
    ? parseInt(field)
    : exactScientific(field);
  if (Number.isInteger(number) && number >= min && number <= max) return number;
  return refuseNumber(field, name, `a whole number from ${min} to ${max}`);
}

export function decimalOrNaN(field: string): number {
  // Nor "1,000".
  const isPlain = /^\s*\d+(?:\.\d+|,(?!\d{3}\s*$)\d+)?(?:e-\d+)?\s*$/i.test(field);
  return isPlain ? Number(field.replace(',', '.')) : exactScientific(field);
}

export function decimal(field: string, name: string, max: number): number {
  const number = decimalOrNaN(field);
  if (number <= max) return number;
  return refuseNumber(field, name, `a number from 0 to ${max}`);
}

export function textKey(text: string): string {
  if (text === '') throw new TraceFault('The key is empty. Repair or remove the row.');
  if (text.length > ALWAYS_LEGAL_KEY_LENGTH && Buffer.byteLength(text) > MAX_KEY_BYTES) {
    throw new TraceFault(`The key is longer than ${MAX_KEY_BYTES} bytes.`);
  }
  if (text.includes('E+') && /^\d([.,]\d+)?E\+\d+$/.test(text)) {
    throw new TraceFault(
      `The key is ${describe(text)}, which a spreadsheet has rounded. Export that column as text.`,
    );
  }
  return text;
}
