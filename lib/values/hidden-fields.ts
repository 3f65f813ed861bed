// Warns of plain objects whose fields are not all enumerable, such as the rows of some drivers.
// Listing those fields costs about as much as writing the object, so writers ask only now and then.
import { startsWithDigit } from './compact/format';
import { isObject } from './plain';
import { listNames, warnOnce } from './loss-warnings';
import { type Trail, pathOf } from './part-names';

// More than the kinds of object that most programs store, and a millisecond or so of work in all.
const FIRST_TURNS = 4096;
// A prime, so that the turns do not keep falling on the same part of a repeated value.
const TURN_INTERVAL = 251;

/** Picks the objects to check, where nothing tells a new shape: all the first, and then a few. */
export class CheckTurns {
  #toSkip: number = -FIRST_TURNS;

  isDue(): boolean {
    if (this.#toSkip < 0) return ++this.#toSkip <= 0;
    this.#toSkip = (this.#toSkip + 1) % TURN_INTERVAL;
    return this.#toSkip === 0;
  }
}

/** Runs no getter, so it may miss the object. */
function trailTo(object: object, from: unknown, seen: Set<object> = new Set()): Trail | undefined {
  if (from === object) return [object];
  if (!isObject(from) || ArrayBuffer.isView(from) || seen.has(from)) return undefined;
  seen.add(from);
  for (const name of Object.keys(from)) {
    const rest = trailTo(object, Object.getOwnPropertyDescriptor(from, name)?.value, seen);
    if (rest !== undefined) return [from, ...rest];
  }
  return undefined;
}

/** `object` is a plain object within `value`, and `stored` is the count of its enumerable names. */
export function checkPlainObject(object: object, stored: number, value: unknown): void {
  const keys = Reflect.ownKeys(object);
  if (keys.length === stored) return;
  const hidden = keys
    .filter((key) => typeof key === 'symbol' || !{}.propertyIsEnumerable.call(object, key))
    .map(String);
  if (hidden.length === 0) return;
  // Rows that hide an index for each column are of one kind, however many columns they have.
  const kind = hidden.filter((name) => !startsWithDigit(name));
  warnOnce(`{${listNames(kind)}}`, () => {
    const trail = trailTo(object, value) ?? [];
    const where = trail.length > 1 ? ` at ${pathOf(trail)}` : '';
    return `An object${where} is stored without its fields that are symbols or not enumerable: ${listNames(hidden)}. Copy those that you need into ordinary fields, or set the codec option.`;
  });
}
