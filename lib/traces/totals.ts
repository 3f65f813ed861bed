// A spreadsheet's row of totals would pass for one more request, and a very large one.
import { describe } from '../base/errors';
import { TraceFault } from './fault';
import type { ReadingNotes } from './reading-notes';

const BARE_LABEL = /^(?:grand |sub)?total:?$/i;
const LABEL =
  /^(?:.+ )?(?:(?:sub)?total(?:s|e|es)?|totaal|sum|summe|suma|somme|gesamt\w*|итого|合計|合计|总计)(?: .+|:)?$/i;

// The rows above may have been rounded.
const TOLERANCE = 0.01;

// So many numbers hardly add up to the next by chance.
const ROWS_WITHOUT_LABEL = 6;

class Sum {
  value: number = 0;
  terms: number = 0;

  isNear(number: number): boolean {
    return this.terms > 1 && Math.abs(number - this.value) <= this.value * TOLERANCE;
  }

  is(number: number): boolean {
    return this.terms >= ROWS_WITHOUT_LABEL && number === this.value;
  }

  add(number: number): void {
    this.value += number;
    if (number > 0) this.terms++;
  }
}

export class Totals {
  readonly #sizes: Sum = new Sum();
  readonly #counts: Sum = new Sum();
  #lastKey: string = '';
  #isLastASum: boolean = false;

  /** A key may well be "total", so the label alone is not enough. */
  check(fields: readonly string[], key: string, size: number, count: number): void {
    const addsUp = this.#sizes.isNear(size) || this.#counts.isNear(count);
    if (addsUp && (LABEL.test(key) || LABEL.test(fields[0]))) this.#refuse();
    this.#lastKey = key;
    // Keys mostly hold a digit or a separator, and labels do not.
    this.#isLastASum =
      addsUp && (this.#sizes.is(size) || this.#counts.is(count)) && /^[\p{L} ]{3,}:?$/u.test(key);
    this.#sizes.add(size);
    this.#counts.add(count);
  }

  /** Before the fields are parsed, since such a row leaves some of them empty. */
  checkLabel(fields: readonly string[]): void {
    if (BARE_LABEL.test(fields[0]) && fields.includes('')) this.#refuse();
  }

  finish(notes: ReadingNotes): void {
    const key = describe(this.#lastKey);
    if (this.#isLastASum)
      throw new TraceFault(`The last row, ${key}, looks like a row of totals. Remove it.`);
    if (LABEL.test(this.#lastKey))
      notes.assume(`The last row, ${key}, is a request and not a row of totals.`);
  }

  #refuse(): never {
    throw new TraceFault('It looks like a row of totals. Remove it.');
  }
}
