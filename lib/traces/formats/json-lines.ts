// One JSON object a line, or one array of them, with the fields that CSV has as columns.
import { describe } from '../../base/errors';
import {
  type ColumnChoices,
  checkNamedColumns,
  hasKeyColumn,
  namedColumns,
  normalName,
} from '../column-names';
import { Columns, NESTED, Sheet } from '../columns';
import { TraceFault } from '../fault';
import type { ReadingNotes } from '../reading-notes';
import type { LineParser } from '../text';
import type { TextFormat } from './format';
import { arrayItems, opensArray } from './json-array';
import { WebColumns, findUrlColumn, noteUnusedWebFields } from './web-columns';

const STRING_OR_LONG_INTEGER = /"(?:[^"\\]|\\.)*"|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])/g;
// Not a key with a Redis hash tag, such as {user:12}:cart.
const OPENS_OBJECT = /^\s*\{(?![^\s"',}]+\})/;
const MOST_SHAPES = 64;
const MOST_DEPTH = 3;

// A server's log has other messages among its requests, but not so many before the first.
const MOST_LINES_BEFORE_A_REQUEST = 1000;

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
      `${describe(line)} is not one JSON object. Write each request on a line of its own, or all in one array.`,
    );
  }
}

function textOf(value: unknown): string {
  return value === null ? '' : typeof value === 'object' ? NESTED : String(value);
}

/** Fields of inner objects get names such as `request.uri`. */
function flatten(object: object, prefix: string = '', depth: number = 1): [string, unknown][] {
  return Object.entries(object).flatMap(([name, value]: [string, unknown]): [string, unknown][] =>
    typeof value === 'object' && value !== null && !Array.isArray(value) && depth < MOST_DEPTH
      ? flatten(value, `${prefix}${name}.`, depth + 1)
      : [[prefix + name, value]],
  );
}

type Rows = Pick<Columns, 'add'>;

function createParser(choices: ColumnChoices, notes: ReadingNotes): LineParser {
  const sheet = new Sheet(choices, notes);
  const shapes = new Map<string, Rows>();
  const named = namedColumns(choices).map(({ name }) => name);
  // Any line may leave a field out, so a name is wrong only if no line has it.
  const known = new Set<string>();
  // The first line decides both.
  let isNested: boolean | undefined;
  let isLog: boolean | undefined;

  let hasRequests = false;
  let otherLines = 0;

  const refuseKeyless = (): never => {
    const fields = [...known].slice(0, 12).map((name) => describe(name));
    throw new TraceFault(
      `It has no field "key", and none with a URL. Give --key-column, one of ${fields.join(', ') || 'its fields'}.`,
    );
  };
  const otherMessages: Rows = {
    add() {
      notes.skip('no URL');
      if (!hasRequests && ++otherLines > MOST_LINES_BEFORE_A_REQUEST) refuseKeyless();
    },
  };
  const open = (names: string[]): Rows => {
    for (const name of names) {
      const isNamed = named.some((own) => normalName(own) === normalName(name));
      if (isNamed || known.size < MOST_SHAPES) known.add(name);
    }
    isLog ??= choices.keyColumn === undefined && !hasKeyColumn(names, choices);
    const url = isLog ? findUrlColumn(names) : undefined;
    if (isLog && url === undefined && !hasKeyColumn(names, choices)) return otherMessages;
    hasRequests = true;
    if (url !== undefined) return new WebColumns(names, sheet, url);
    noteUnusedWebFields(names, sheet);
    return new Columns(names, sheet);
  };
  return {
    parse(line, batch) {
      let object = parseObject(line);
      isNested ??=
        !hasKeyColumn(Object.keys(object), choices) ||
        named.some((name) => name.includes('.') && !(name in object));
      if (isNested && Object.values(object).some((value) => textOf(value) === NESTED))
        object = Object.fromEntries(flatten(object));
      const names = Object.keys(object);
      const shape = `${sheet.hasTtls} ${JSON.stringify(names)}`;
      let columns = shapes.get(shape);
      if (columns === undefined) {
        columns = open(names);
        if (shapes.size === MOST_SHAPES) shapes.clear();
        shapes.set(shape, columns);
      }
      columns.add(Object.values(object).map(textOf), batch);
    },
    finish() {
      if (otherLines > 0 && !hasRequests) refuseKeyless();
      if (shapes.size > 0) checkNamedColumns([...known], choices);
      sheet.finish();
    },
  };
}

export const jsonLines: TextFormat = {
  recognises: (lines) => OPENS_OBJECT.test(lines[0]) || opensArray(lines),
  divisionOf: (lines) => (opensArray(lines) ? arrayItems : undefined),
  createParser,
};
