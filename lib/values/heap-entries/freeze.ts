import { isMap, isNativeError, isSet } from 'node:util/types';
import { isPlainObject } from '../plain';

// Most values are small trees, for which tracking visited objects costs more than the walk. So
// tracking starts only after this many visits.
const VISITS_UNREMEMBERED = 128;
// It starts at once for a long array, which is costly to walk twice, and for a deep object, which
// may be in a cycle.
const LONGEST_UNREMEMBERED = 32;
const DEEPEST_UNREMEMBERED = 6;

class Freezer {
  #visits = 0;
  #seen: Set<object> | undefined;

  visit(value: unknown, depth: number): void {
    if (typeof value !== 'object' || value === null) return;
    const isArray = Array.isArray(value);
    if (
      ++this.#visits > VISITS_UNREMEMBERED ||
      depth > DEEPEST_UNREMEMBERED ||
      (isArray && value.length > LONGEST_UNREMEMBERED)
    ) {
      const seen = (this.#seen ??= new Set());
      if (seen.size === seen.add(value).size) return;
    }
    if (isArray) {
      // An array may be sparse, or have named fields.
      for (const item of Object.values(value)) this.visit(item, depth + 1);
      Object.freeze(value);
    } else if (isPlainObject(value)) {
      for (const name in value) {
        const field = (value as Record<string, unknown>)[name];
        if (typeof field === 'object' && Object.hasOwn(value, name)) this.visit(field, depth + 1);
      }
      Object.freeze(value);
    } else if (!(value instanceof Date)) {
      for (const member of membersOf(value)) this.visit(member, depth + 1);
    }
  }
}

/** What a Map, a Set or an Error holds. */
export function membersOf(value: object): Iterable<unknown> {
  if (isMap(value)) return [...value.keys(), ...value.values()];
  if (isSet(value)) return value;
  if (!isNativeError(value)) return [];
  return Object.getOwnPropertyNames(value).map((name): unknown => Reflect.get(value, name));
}

/**
 * Freezes the plain objects and arrays of a decoded value, all the way down, and returns it.
 * An instance of a class is left whole, as its methods may change what it holds.
 */
export function freezeDeeply<T>(value: T): T {
  new Freezer().visit(value, 0);
  return value;
}
