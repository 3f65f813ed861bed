import { deepStrictEqual, ok, strictEqual } from 'node:assert';

export const BRIEF_TTL = 1;

/** What `keys(range)` gives of these keys, by JavaScript's own comparisons. */
export function keysWithin(keys, { prefix = '', from = '', to, reverse = false }: any = {}) {
  const within = [...keys]
    .filter((key) => key.startsWith(prefix) && key >= from && (to === undefined || key < to))
    .sort();
  return reverse ? within.reverse() : within;
}

const nameOf = (key) => `${JSON.stringify(key.slice(-20))} of length ${key.length}`;

/** What a store must hold. It may forget entries, and `losses` counts those that had not expired. */
export class SortedMap {
  readonly entries = new Map();
  losses = 0;

  constructor(
    public store,
    readonly isOrdered,
  ) {}

  note(key, value, { tags = [], ttl = undefined } = {}) {
    this.entries.set(key, { value, tags, isBrief: ttl === BRIEF_TTL });
  }

  /** Checks what a read gave, and takes note when the store has let the entry go. */
  observe(key, found) {
    const known = this.entries.get(key);
    if (found !== undefined) return ok(found === known?.value, `the value of ${nameOf(key)}`);
    if (known?.isBrief === false) this.losses++;
    this.entries.delete(key);
  }

  /** Takes out the entries that match, and gives their keys. */
  remove(matches) {
    const keys = [...this.entries.keys()].filter((key) => matches(key, this.entries.get(key)));
    for (const key of keys) this.entries.delete(key);
    return keys;
  }

  deleteTags(tags) {
    this.store.deleteTags(tags);
    for (const key of this.remove((_, entry) => entry.tags.some((tag) => tags.includes(tag))))
      strictEqual(this.store.has(key), false, `${nameOf(key)} outlived its tag`);
  }

  /** A key may be missing from a walk only if a point read cannot find it either. */
  checkRange(wanted = {} as any) {
    const range = this.isOrdered ? wanted : { prefix: wanted.prefix };
    const listed = [...this.store.entries(range)];
    for (const [key, value] of listed) this.observe(key, value);
    const keys = listed.map(([key]) => key);
    const seen = new Set(keys);
    const expected = keysWithin(this.entries.keys(), range);
    for (const key of expected.filter((key) => !seen.has(key))) {
      strictEqual(this.store.has(key), false, `the walk left out ${nameOf(key)}`);
      this.observe(key, undefined);
    }
    deepStrictEqual(
      this.isOrdered ? keys : keys.sort(),
      expected.filter((key) => seen.has(key)),
    );
  }
}
