// One key a line.
import { canonicalInteger, isInteger, textKey, unquote } from '../fields';
import type { TextFormat } from './format';

export const integerPerLine: TextFormat = {
  // The second line counts too, so that a stray first line is refused by its number.
  recognises: (lines) => lines.slice(0, 2).some((line) => isInteger(unquote(line))),
  createParser: () => ({
    parse: (line, { keys }) => void keys.push(canonicalInteger(line, 'The key')),
  }),
};

/** Any text is this, so it has to be asked for. */
export const textPerLine: TextFormat = {
  recognises: () => false,
  createParser: () => ({ parse: (line, { keys }) => void keys.push(textKey(line.trim())) }),
};
