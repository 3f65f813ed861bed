import { describe, rangeError, typeError } from './errors';

const SIZE = /^(\d+(?:\.\d*)?|\.\d+) *(?:([kmgt])(i?))?b$|^(\d+)$/i;
const LONGEST_SIZE = 40;
const PREFIXES = 'kmgt';

function fromText(text: string): number {
  const match = text.length <= LONGEST_SIZE ? SIZE.exec(text.trim()) : null;
  if (match === null) return NaN;
  const [, amount, prefix, binary, plainBytes] = match;
  const power = prefix === undefined ? 0 : PREFIXES.indexOf(prefix.toLowerCase()) + 1;
  return Math.round(Number(amount ?? plainBytes) * (binary ? 1024 : 1000) ** power);
}

/** A `Size` in whole bytes. `name` is the option, for the error message. */
export function parseSize(value: unknown, name: string): number {
  const bytes = typeof value === 'string' ? fromText(value) : value;
  if (typeof bytes === 'number' && bytes >= 0 && bytes <= Number.MAX_SAFE_INTEGER) {
    return Math.floor(bytes);
  }
  throw (typeof bytes === 'number' ? rangeError : typeError)(
    'ERR_TIERCACHE_INVALID_SIZE',
    `${name} is ${describe(value)}, which is no size. Give bytes, or a string such as '512MiB'.`,
  );
}
