// One decimal integer a line.
import { canonicalInteger, isInteger, unquote } from '../fields';
import type { TextFormat } from './format';

export const keyPerLine: TextFormat = {
  // The second line counts too, so that a stray first line is refused by its number.
  recognises: (lines) => lines.slice(0, 2).some((line) => isInteger(unquote(line))),
  createParser: () => ({
    parse: (line, keys) => void keys.push(canonicalInteger(line, 'The key')),
  }),
};
