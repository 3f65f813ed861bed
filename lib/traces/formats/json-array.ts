// One JSON array, cut into its items as it streams by, so that memory does not grow with its length.
import { TraceFault } from '../fault';
import type { Division } from '../text';

// A log's lines may begin with a bracket too, as in "[1700000000] started".
const OPENS_ARRAY = /^\s*\[\s*(?:[{"\]]|-?\d+\s*,\s*-?\d+\s*[,\]])/;

// DOS ended a file with Ctrl-Z.
const isPadding = (character: string): boolean => character.trim() === '' || character === '\x1a';

export function opensArray(lines: readonly string[]): boolean {
  return OPENS_ARRAY.test(lines.join('\n'));
}

/** A bare string or number is the key of a request. */
function asObject(item: string): string {
  return /^["\d-]/.test(item) ? `{"key":${item}}` : item;
}

/** It follows only strings and brackets. Whoever parses an item finds the faults within it. */
class ItemCutter {
  #depth: number = 0;
  #isInString: boolean = false;
  #isEscaped: boolean = false;
  #isClosed: boolean = false;
  /** What earlier texts held of the current item. */
  unfinished: string = '';

  cut(text: string): string[] {
    const items: string[] = [];
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      const character = text[at];
      if (this.#depth === 0) {
        this.#passOutside(character);
        start = at + 1;
      } else if (this.#endsItem(character)) {
        items.push(asObject((this.unfinished + text.slice(start, at)).trim()));
        this.unfinished = '';
        start = at + 1;
      }
    }
    this.unfinished += text.slice(start);
    return items;
  }

  finish(): void {
    if (!this.#isClosed)
      throw new TraceFault('Its JSON array is never closed. The file is cut short or damaged.');
  }

  #passOutside(character: string): void {
    if (character === '[' && !this.#isClosed) this.#depth = 1;
    else if (!isPadding(character))
      throw new TraceFault('Text follows its JSON array. Put all requests in one array.');
  }

  #endsItem(character: string): boolean {
    if (this.#isInString) {
      this.#isInString = this.#isEscaped || character !== '"';
      this.#isEscaped = !this.#isEscaped && character === '\\';
    } else if (character === '"') this.#isInString = true;
    else if (character === '{' || character === '[') this.#depth++;
    else if (character === ',') return this.#depth === 1;
    else if (character === ']' || (character === '}' && this.#depth > 1))
      this.#isClosed = --this.#depth === 0;
    return this.#isClosed;
  }
}

export const arrayItems: Division = {
  unit: 'item',
  async *split(texts, maxLength) {
    const cutter = new ItemCutter();
    for await (const text of texts) {
      const items = cutter.cut(text);
      yield cutter.unfinished.length > maxLength ? [...items, cutter.unfinished] : items;
    }
    cutter.finish();
  },
};
