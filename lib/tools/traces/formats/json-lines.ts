// One JSON object a line, with the fields that CSV has as columns.
import { describe } from '../../../base/errors';
import { type ColumnChoices, Columns, NESTED, normalName } from '../columns';
import { TraceFault } from '../fault';
import type { LineParser } from '../text';
import type { TextFormat } from './format';

const STRING_OR_LONG_INTEGER = /"(?:[^"\\]|\\.)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;
const MOST_SHAPES = 64;

function parseObject(line: string): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(line.trim());
    if (typeof value !== 'object' || value === null || Array.isArray(value)) throw new Error();
    if (!/\d{16}/.test(line)) return value as Record<string, unknown>;
    // As numbers, keys beyond 2^53 would run together.
    return JSON.parse(
      line
        .trim()
        .replace(STRING_OR_LONG_INTEGER, (token) => (token.startsWith('"') ? token : `"${token}"`)),
    ) as Record<string, unknown>;
  } catch {
    throw new TraceFault(
      `${describe(line)} is not one JSON object. Write each request on a line of its own.`,
    );
  }
}

function createParser(choices: ColumnChoices): LineParser {
  const shapes = new Map<string, Columns>();
  let hasTtls = false;
  return {
    parse(line, batch) {
      const object = parseObject(line);
      const names = Object.keys(object);
      const shape = `${hasTtls} ${JSON.stringify(names)}`;
      let columns = shapes.get(shape);
      if (columns === undefined) {
        if (shapes.size === MOST_SHAPES) shapes.clear();
        shapes.set(shape, (columns = new Columns(names, choices, hasTtls)));
        hasTtls ||= names.some((name) => normalName(name).startsWith('ttl'));
      }
      const textOf = (value: unknown): string =>
        value === null ? '' : typeof value === 'object' ? NESTED : String(value);
      columns.add(Object.values(object).map(textOf), batch);
    },
  };
}

export const jsonLines: TextFormat = {
  recognises: ([first]) => /^\s*\{/.test(first),
  createParser,
};
