// What a reader has to say about how it read a file.

/** How a trace was read. It is complete once the last batch has been taken. */
export interface TraceReading {
  /** By meaning, such as `key` or `size`: the column that gave it. */
  columns: Record<string, string>;
  ignoredColumns: string[];
  /** Sentences on whatever the file did not say itself, and on lines that were left out. */
  assumptions: string[];
}

// A file may make up names without end, and a reader's memory must not grow with it.
const MOST_NAMES = 40;
const LONGEST_NAME = 80;

export class ReadingNotes {
  readonly #used: Map<string, Set<string>> = new Map();
  readonly #seen: Set<string> = new Set();
  readonly #assumptions: Set<string> = new Set();
  readonly #skipped: Map<string, number> = new Map();

  use(meaning: string, column: string): void {
    const columns = this.#used.get(meaning) ?? new Set();
    if (columns.size < MOST_NAMES) this.#used.set(meaning, columns.add(column));
  }

  has(meaning: string): boolean {
    return this.#used.has(meaning);
  }

  /** Those that nothing uses count as ignored. */
  see(columns: readonly string[]): void {
    for (const column of columns)
      if (column !== '') this.#seen.add(this.#seen.size < MOST_NAMES ? column : '...');
  }

  assume(sentence: string): void {
    this.#assumptions.add(sentence);
  }

  /** Counts a line that is no request to a cache. */
  skip(kind: string): void {
    const isListed = this.#skipped.has(kind) || this.#skipped.size < MOST_NAMES;
    const name = isListed && kind.length <= LONGEST_NAME ? kind : 'others';
    this.#skipped.set(name, (this.#skipped.get(name) ?? 0) + 1);
  }

  /** A sentence, or nothing if no line was left out. */
  describeSkipped(): string[] {
    const kinds = [...this.#skipped].sort(([, a], [, b]) => b - a);
    const list = kinds.map(([kind, count]) => `${kind} (${count})`).join(', ');
    return kinds.length === 0 ? [] : [`Lines left out: ${list}.`];
  }

  toReading(): TraceReading {
    const used = [...this.#used];
    return {
      columns: Object.fromEntries(used.map(([meaning, own]) => [meaning, [...own].join(', ')])),
      ignoredColumns: [...this.#seen].filter((name) => !used.some(([, own]) => own.has(name))),
      assumptions: [...this.#assumptions, ...this.describeSkipped()],
    };
  }
}
