// CloudPhysics CSV, with the header `version,time,op,size,lbn`. A row is one request for `lbn`.
import { TraceFault } from '../fault';
import { canonicalInteger, splitRow, unquote } from '../fields';
import type { LineParser } from '../text';
import type { TextFormat } from './format';

const KEY_COLUMN = 'lbn';
const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_LINES = 10;
const EMPTY_ROW = /^[\s,;|"]*$/;
const ROW_OF_FIGURES = /^[\s"]*\d+"?(?:[,;\t|][\s"]*[\da-f]+"?){2,}\s*$/i;
const NO_HEADER = `There is no header with the column ${KEY_COLUMN}. Begin the file with version,time,op,size,lbn.`;

interface Header {
  delimiter: string;
  names: string[];
  keyAt: number;
  /** -1 if there is no such column. */
  versionAt: number;
}

function parseHeader(line: string): Header | undefined {
  return DELIMITERS.map((delimiter): Header => {
    const names = splitRow(line, delimiter).map((name) => unquote(name).toLowerCase());
    return {
      delimiter,
      names,
      keyAt: names.indexOf(KEY_COLUMN),
      versionAt: names.indexOf('version'),
    };
  }).find(({ keyAt }) => keyAt >= 0);
}

class Parser implements LineParser {
  #header: Header | undefined;
  #titleLines: number = 0;

  parse(line: string, keys: string[]): void {
    if (EMPTY_ROW.test(line)) return;
    if (this.#header === undefined) return this.#seekHeader(line);

    const { delimiter, names, keyAt, versionAt } = this.#header;
    const fields = splitRow(line, delimiter);
    const hasExtra = fields.some((field, at) => at >= names.length && unquote(field) !== '');
    if (hasExtra || fields.length <= names.findLastIndex((name) => name !== '')) {
      throw new TraceFault(
        `The row has ${fields.length} fields and the header ${names.length}. Repair or remove it.`,
      );
    }
    // A row of totals has a number under the key too, but its label is here.
    if (versionAt >= 0) canonicalInteger(fields[versionAt], 'version');
    keys.push(canonicalInteger(fields[keyAt], KEY_COLUMN));
  }

  finish(): void {
    if (this.#header === undefined) throw new TraceFault(NO_HEADER);
  }

  #seekHeader(line: string): void {
    const header = parseHeader(line);
    if (header === undefined) {
      // A title may be passed over, but never a request.
      if (ROW_OF_FIGURES.test(line) || ++this.#titleLines > MAX_TITLE_LINES) {
        throw new TraceFault(NO_HEADER);
      }
    } else if (header.names.lastIndexOf(KEY_COLUMN) !== header.keyAt) {
      throw new TraceFault(`Two columns are named ${KEY_COLUMN}. Rename one.`);
    }
    this.#header = header;
  }
}

export const cloudPhysics: TextFormat = {
  recognises: (lines) => lines.slice(0, MAX_TITLE_LINES + 1).some((line) => parseHeader(line)),
  createParser: () => new Parser(),
};
