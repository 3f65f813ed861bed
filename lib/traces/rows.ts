// Lines of CSV to rows of fields.
import type { TraceBatch } from './batch';
import { TraceFault } from './fault';
import type { ReadingNotes } from './reading-notes';
import { type LineParser, MAX_LINE_LENGTH } from './text';

const DELIMITERS = [',', ';', '\t', '|'];
export const MAX_TITLE_LINES = 10;

const EMPTY_ROW = /^[\s,;|"]*$/;
const QUOTED = / *"((?:[^"]|"")*)"(?!") */y;

/** Undefined while a quote is open. A field is trimmed, except inside its quotes. */
function splitRow(
  line: string,
  delimiter: string,
  isStrict: boolean = false,
): string[] | undefined {
  if (!line.includes('"')) return line.split(delimiter).map((field) => field.trim());
  const fields: string[] = [];
  for (let start = 0; start <= line.length;) {
    QUOTED.lastIndex = start;
    const quoted = QUOTED.exec(line);
    const found = line.indexOf(delimiter, quoted ? QUOTED.lastIndex : start);
    const end = found < 0 ? line.length : found;
    const text = line.slice(start, end).trim();
    if (quoted === null && text.startsWith('"')) return undefined;
    if (isStrict && quoted !== null && line.slice(QUOTED.lastIndex, end).trim() !== '')
      throw new TraceFault('Text follows a closing quote. A quote may be missing, here or above.');
    fields.push(
      quoted !== null && end === QUOTED.lastIndex ? quoted[1].replaceAll('""', '"') : text,
    );
    start = end + 1;
  }
  return fields;
}

/** The first reading of a line, by any delimiter, that `accept` takes. */
export function findDelimiter(
  line: string,
  accept: (fields: string[]) => boolean,
): string | undefined {
  return DELIMITERS.find((delimiter) => accept(splitRow(line, delimiter) ?? []));
}

export interface Table {
  /** What a file is told when no line opens the table. */
  missing: string;
  /** Whether a line is the header or, where there is none, the first row. */
  opensWith(fields: string[]): boolean;
  /** Returns what takes each row. It is given that line too if `hasHeader` is false. */
  open(fields: string[]): (fields: string[], batch: TraceBatch) => void;
  hasHeader: boolean;
  finish?(): void;
}

/** Passes over a title and empty rows, and joins the lines of a quoted field. */
export class RowParser implements LineParser {
  readonly #table: Table;
  readonly #notes: ReadingNotes;
  readonly #titles: { line: string; number: number }[] = [];
  #opened?: { delimiter: string; header: string; take: ReturnType<Table['open']> };
  #unfinished?: { text: string; number: number };

  constructor(table: Table, notes: ReadingNotes) {
    this.#notes = notes;
    this.#table = table;
  }

  parse(line: string, batch: TraceBatch, number: number): void {
    if (this.#unfinished === undefined && EMPTY_ROW.test(line)) return;
    const isFirst = this.#opened === undefined;
    const opened = this.#opened ?? this.#open(line, number);
    if (opened === undefined) return;
    // Files that were joined repeat their header.
    const isRepeat =
      line.includes(opened.delimiter) && line.replace('\ufeff', '') === opened.header;
    if (this.#table.hasHeader && (isFirst || isRepeat)) return;

    const text = this.#unfinished === undefined ? line : `${this.#unfinished.text}\n${line}`;
    const fields =
      this.#unfinished === undefined || line.includes('"')
        ? splitRow(text, opened.delimiter, true)
        : undefined;
    this.#unfinished =
      fields === undefined ? { text, number: this.#unfinished?.number ?? number } : undefined;
    if (fields !== undefined) opened.take(fields, batch);
    else if (text.length > MAX_LINE_LENGTH) this.finish();
  }

  finish(): void {
    if (this.#opened === undefined) throw new TraceFault(this.#table.missing);
    if (this.#unfinished !== undefined)
      throw new TraceFault(
        'A quote is never closed. Repair the row.',
        `line ${this.#unfinished.number}`,
      );
    this.#table.finish?.();
  }

  #open(
    line: string,
    number: number,
  ): { delimiter: string; header: string; take: ReturnType<Table['open']> } | undefined {
    const delimiter = findDelimiter(line, (fields) => this.#table.opensWith(fields));
    if (delimiter === undefined) {
      if (this.#titles.push({ line, number }) > MAX_TITLE_LINES)
        throw new TraceFault(this.#table.missing, 'line 1');
      return undefined;
    }
    const fields = splitRow(line, delimiter) ?? [];
    const width = fields.filter(Boolean).length;
    // A title may be passed over, but never a request.
    const request = this.#titles.find((title) => {
      const cells = (splitRow(title.line, delimiter) ?? []).filter(Boolean);
      return (
        cells.length >= Math.min(width, 4) &&
        cells.some((cell) => (width > 2 ? /^\d+$/ : /^\S*\d\S*$/).test(cell))
      );
    });
    if (request !== undefined) throw new TraceFault(this.#table.missing, `line ${request.number}`);
    this.#titles.forEach(() => this.#notes.skip('title'));
    return (this.#opened = {
      delimiter,
      header: line.replace('\ufeff', ''),
      take: this.#table.open(fields),
    });
  }
}
