// One key a line.
import { describe } from '../../../base/errors';
import { TraceFault } from '../fault';
import { canonicalInteger, isInteger, textKey, unquote } from '../fields';
import { type TextFormat, lookupLayout } from './format';

const HEX = /^(?:0x)?([\da-f]{1,64})$/i;

// Words such as "face" are hexadecimal too, but short.
const TELLING_HEX = /^(?:0x[\da-f]+|(?=.*[a-f])[\da-f]{8,})$/i;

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

/** Any text is this, so it has to be asked for. */
export const textPerLine: TextFormat = {
  layout,
  recognises: () => false,
  createParser: () => ({ parse: (line, { keys }) => void keys.push(textKey(line.trim())) }),
};
