// Two kinds of CSV that have seven columns and no header.
import { checkNamedColumns } from '../column-names';
import { Columns, MAX_SIZE, Sheet, isOperation } from '../columns';
import { TraceFault } from '../fault';
import { canonicalInteger, isInteger, wholeNumber } from '../fields';
import { MAX_TITLE_LINES, RowParser, type Table, findDelimiter } from '../rows';
import { type TextFormat, lookupLayout } from './format';

const TWITTER = ['timestamp', 'key', 'key_size', 'value_size', 'client_id', 'operation', 'ttl'];
const MSR = ['timestamp', 'host', 'disk', 'type', 'offset', 'size', 'response_time'];

function withoutEmptyEnd(fields: string[]): string[] {
  return fields.slice(0, fields.findLastIndex(Boolean) + 1);
}

function headerless(
  names: readonly string[],
  isRow: Table['opensWith'],
  open: (sheet: Sheet) => ReturnType<Table['open']>,
  layout?: TextFormat['layout'],
): TextFormat {
  const missing = `The row is not ${names.join(',')}. Repair or remove it.`;
  const opensWith = (fields: string[]): boolean => isRow(withoutEmptyEnd(fields));
  return {
    layout,
    recognises: (lines) =>
      lines.slice(0, MAX_TITLE_LINES + 1).some((line) => findDelimiter(line, opensWith)),
    createParser(choices, notes) {
      const sheet = new Sheet(choices, notes);
      const take = open(sheet);
      return new RowParser(
        {
          missing,
          hasHeader: false,
          finish: () => sheet.finish(),
          opensWith,
          open: () => (fields, batch) => {
            if (!opensWith(fields)) throw new TraceFault(missing);
            take(withoutEmptyEnd(fields), batch);
          },
        },
        notes,
      );
    },
  };
}

/** Its keys are not quoted, and some hold commas. */
export const twitter: TextFormat = headerless(
  TWITTER,
  (fields) =>
    fields.length >= TWITTER.length &&
    isOperation(fields[fields.length - 2]) &&
    /\d/.test(fields[0]),
  (sheet) => {
    checkNamedColumns(TWITTER, sheet.choices);
    const columns = new Columns(TWITTER, sheet);
    return (fields, batch) =>
      columns.add([fields[0], fields.slice(1, -5).join(), ...fields.slice(-5)], batch);
  },
);

/** A block trace, so reads and writes are both look-ups. */
export const msr: TextFormat = headerless(
  MSR,
  (fields) =>
    fields.length === MSR.length &&
    /^\s*(?:read|write)\s*$/i.test(fields[3]) &&
    isInteger(fields[2].trim()),
  () =>
    ([, host, disk, , offset, size], { keys, sizes }) => {
      sizes.push(wholeNumber(size, 'The size', 0, MAX_SIZE));
      keys.push(
        `${host.trim()}:${canonicalInteger(disk, 'The disk')}:${canonicalInteger(offset, 'The offset')}`,
      );
    },
  lookupLayout({ key: 'host, disk, offset', size: 'size' }, ['timestamp', 'type', 'response_time']),
);
