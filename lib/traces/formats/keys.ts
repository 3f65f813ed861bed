// One key a line.
import { describe } from '../../base/errors';
import { TraceFault } from '../fault';
import { canonicalInteger, isInteger, textKey, unquote } from '../fields';
import { type TextFormat, lookupLayout } from './format';

const HEX = /^(?:0x)?([\da-f]{1,64})$/i;

// Words such as "face" are hexadecimal too, but short.
const TELLING_HEX = /^(?:0x[\da-f]+|(?=.*[a-f])[\da-f]{8,})$/i;

const ONE_WORD = /^[^\s,;|"<\p{Cc}]+$/u;
const NUMBER_OR_TIME = /^[+-]?\d+(?:\.\d+)?$|^\[?(?:\d{4}-\d\d-\d\dT)?\d\d:\d\d:\d\d(?!:\w\w:)/;

// A few keys may hold a space or a comma, as a search or a URL does. In a log, nearly all lines do.
const LEAST_SHARE_OF_WORDS = 0.9;

const layout = lookupLayout({ key: 'the line' });

export const integerPerLine: TextFormat = {
  layout,
  // The second line counts too, so that a stray first line is refused by its number.
  recognises: (lines) => lines.slice(0, 2).some((line) => isInteger(unquote(line))),
  createParser: (_, notes) => ({
    parse(line, { keys }) {
      // Some of the LIRS traces mark their phases so.
      if (line.includes('*') && line.trim() === '*') notes.skip('*');
      else keys.push(canonicalInteger(line, 'The key'));
    },
  }),
};

export const hexPerLine: TextFormat = {
  layout,
  recognises: (lines) =>
    lines.filter((line) => TELLING_HEX.test(unquote(line))).length > lines.length / 4,
  createParser: () => ({
    parse(line, { keys }) {
      const digits = HEX.exec(unquote(line))?.[1];
      if (digits === undefined)
        throw new TraceFault(
          `The key is ${describe(line)}. It must be at most 64 hexadecimal digits.`,
        );
      keys.push(BigInt(`0x${digits}`).toString());
    },
  }),
};

/** A row of a log or a table has spaces or delimiters between its fields, or begins with a time. */
function looksLikeKey(line: string): boolean {
  const text = unquote(line);
  return ONE_WORD.test(text) && !NUMBER_OR_TIME.test(text);
}

/** Any text can be read so, which is why it is tried last, and only if the lines look like keys. */
export const textPerLine: TextFormat = {
  layout: lookupLayout({ key: 'the line' }, [], 'Each whole line is one key, with no header.'),
  recognises: (lines, { keyColumn }) =>
    keyColumn === undefined &&
    looksLikeKey(lines[0]) &&
    lines.filter(looksLikeKey).length >= lines.length * LEAST_SHARE_OF_WORDS,
  createParser: () => ({ parse: (line, { keys }) => void keys.push(textKey(line.trim())) }),
};
