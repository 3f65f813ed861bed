// CSV with a header that names a key column. CloudPhysics and CacheBench traces are such files.
import { checkNamedColumns, hasKeyColumn, normalName } from '../column-names';
import { Columns, Sheet } from '../columns';
import { TraceFault } from '../fault';
import { MAX_TITLE_LINES, RowParser, type Table, findDelimiter } from '../rows';
import type { TextFormat } from './format';
import { noteUnusedWebFields } from './web-columns';

function tableOf(sheet: Sheet): Table {
  const { choices } = sheet;
  return {
    missing:
      'There is no header with a key column above the first request. Add one, or name it with --key-column.',
    hasHeader: true,
    finish: () => sheet.finish(),
    opensWith: (fields) => hasKeyColumn(fields, choices),
    open(names) {
      checkNamedColumns(names, choices);
      noteUnusedWebFields(names, sheet);
      const columns = new Columns(names, sheet);
      const width = names.findLastIndex(Boolean) + 1;
      return (fields, batch) => {
        if (fields.length < width || fields.findLastIndex(Boolean) >= names.length) {
          throw new TraceFault(
            `The row has ${fields.length} fields and the header ${names.length}. Repair or remove it.`,
          );
        }
        columns.add(fields, batch);
      };
    },
  };
}

/** `sign` is a column that tells the format from other CSV. */
export function csvWith(sign?: string): TextFormat {
  return {
    recognises: (lines, choices) =>
      lines
        .slice(0, MAX_TITLE_LINES + 1)
        .some((line) =>
          findDelimiter(
            line,
            (names) =>
              hasKeyColumn(names, choices) &&
              (sign === undefined || names.map(normalName).includes(sign)),
          ),
        ),
    createParser: (choices, notes) =>
      new RowParser(tableOf(new Sheet(choices, notes, true)), notes),
  };
}
