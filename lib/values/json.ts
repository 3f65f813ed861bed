// Plain data as JSON, which V8 writes and reads several times faster than its own format. A walk
// first proves that nothing would be lost. Dates are listed beside the text, each with its path.
import { isProxy } from 'node:util/types';
import { CheckTurns, checkPlainObject } from './hidden-fields';

type DatePlace = [time: number, ...innermostKeyFirst: (string | number)[]];
type Container = Record<string | number, unknown>;

const DEEPEST = 64;
const FEW_CONTAINERS = 32;

// Marks JSON that has a list of dates. A leading space is legal JSON, and stringify never writes
// one.
const HAS_DATES = ' ';

const turns: CheckTurns = new CheckTurns();

function isPlainScalar(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  return typeof value === 'string' || typeof value === 'boolean' || value === null;
}

class Walk {
  readonly dates: DatePlace[] = [];
  readonly #few: object[] = [];
  #many?: Set<object>;

  isPlain(value: unknown, depth: number): boolean {
    if (isPlainScalar(value)) return true;
    if (typeof value !== 'object' || depth > DEEPEST || !this.#isFirstSight(value as object))
      return false;
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype !== Date.prototype && typeof (value as Container).toJSON === 'function')
      return false;
    if (prototype === Object.prototype) return this.#hasPlainFields(value as Container, depth + 1);
    if (prototype === Array.prototype)
      return Array.isArray(value) && this.#hasPlainItems(value, depth + 1);
    if (prototype !== Date.prototype) return false;
    const time = Date.prototype.getTime.call(value);
    this.dates.push([time]);
    return !Number.isNaN(time);
  }

  // JSON would make two objects of one that is reached twice.
  #isFirstSight(value: object): boolean {
    if (this.#few.length < FEW_CONTAINERS)
      return !this.#few.includes(value) && this.#few.push(value) > 0;
    const seen = (this.#many ??= new Set(this.#few));
    return seen.size < seen.add(value).size;
  }

  #hasPlainFields(object: Container, depth: number): boolean {
    // The first container is the whole value.
    if (turns.isDue()) checkPlainObject(object, Object.keys(object).length, this.#few[0]);
    for (const key in object) {
      const field = object[key];
      if (!isPlainScalar(field) && !this.#isPlainAt(key, field, depth)) return false;
    }
    return true;
  }

  #hasPlainItems(array: unknown[], depth: number): boolean {
    for (let at = 0; at < array.length; at++) {
      const item = array[at];
      if (!isPlainScalar(item) && !this.#isPlainAt(at, item, depth)) return false;
    }
    // An array may have named fields too.
    return Object.values(array).length === array.length;
  }

  #isPlainAt(key: string | number, value: unknown, depth: number): boolean {
    let date = this.dates.length;
    if (!this.isPlain(value, depth)) return false;
    while (date < this.dates.length) this.dates[date++].push(key);
    return true;
  }
}

/** Undefined when JSON would not give the same value back. */
export function writeJson(value: unknown): string | undefined {
  try {
    const walk = new Walk();
    if (isProxy(value) || !walk.isPlain(value, 0)) return undefined;
    return walk.dates.length === 0
      ? JSON.stringify(value)
      : HAS_DATES + JSON.stringify([value, ...walk.dates]);
  } catch {
    // The caller falls back on the structured codec, which meets the same error and reports it.
    return undefined;
  }
}

export function readJson(text: string): unknown {
  const parsed: unknown = JSON.parse(text);
  if (!text.startsWith(HAS_DATES)) return parsed;
  const list = parsed as [unknown, ...DatePlace[]];
  for (let date = 1; date < list.length; date++) {
    const place = list[date] as DatePlace;
    let parent = list as unknown as Container;
    let key: string | number = 0;
    for (let step = place.length - 1; step > 0; key = place[step--]) {
      if (!Object.hasOwn(parent, key)) throw new SyntaxError('A date has no place.');
      parent = parent[key] as Container;
    }
    parent[key] = new Date(place[0]);
  }
  return list[0];
}
