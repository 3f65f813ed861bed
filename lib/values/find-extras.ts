// Walks a value that V8 has written, to find what V8 left out.
import { Kind, kindOf as compactKindOf } from './compact/kinds';
import { type Extra, type Field, errorClassOf, webExtraOf } from './extras';
import { childrenOf, kindOf } from './graph';
import { isObject, isPlain } from './plain';
import { checkPlainObject } from './hidden-fields';
import { checkInstance, listNames, warnOfLoss } from './loss-warnings';
import { survives } from './v8-format';

/** V8 writes deeper values than it can read back; this leaves a reader most of its stack. */
export const MAX_NESTING = 1000;

// V8 keeps these fields of an Error, as non-enumerable ones. It keeps the class if the name matches
// KEPT_NAMES.
const KEPT_FIELDS = ['stack', 'message', 'cause'];
const KEPT_NAMES = /^(Eval|Range|Reference|Syntax|Type|URI|)Error$/;

/**
 * The path to an object, as a list linked towards the root, so that paths can share their
 * beginnings.
 */
interface Place {
  readonly object: object;
  readonly parent: Place | undefined;
}

function trailTo(place: Place): object[] {
  const trail = [];
  for (let at: Place | undefined = place; at; at = at.parent) trail.push(at.object);
  return trail.reverse();
}

function errorExtraOf(error: Error): Extra {
  const errorClass = errorClassOf(error);
  const isKept = error.name === errorClass && KEPT_NAMES.test(errorClass);
  return isKept ? [error, []] : [error, [], undefined, undefined, errorClass];
}

/** The names of the fields that V8 does not write as they are. */
function namesLeftOut([object, , className, , errorClass]: Extra): string[] {
  const names = Object.getOwnPropertyNames(object);
  if (className !== undefined) return names;
  const isKept = (name: string): boolean =>
    KEPT_FIELDS.includes(name) && !Object.prototype.propertyIsEnumerable.call(object, name);
  const left = names.filter((name) => !isKept(name));
  const { name } = object as Error;
  if (!names.includes('name') && typeof name === 'string' && name !== (errorClass ?? name))
    left.push('name');
  return left;
}

class ExtrasFinder {
  readonly #seen: Set<object> = new Set();
  readonly #found: [Extra, Place][] = [];
  #storable?: Map<object, boolean>;
  readonly #value: unknown;

  constructor(value: unknown) {
    this.#value = value;
  }

  run(): Extra[] {
    if (isObject(this.#value)) this.#visit(this.#value, undefined, 1);
    const extras = [];
    // Fields may hold more errors, which are appended to the list being iterated. So a chain of
    // errors needs no recursion.
    for (const [extra, place] of this.#found) {
      this.#keepFields(extra, place);
      if (extra[1].length > 0 || extra.length > 2) extras.push(extra);
    }
    return extras;
  }

  #visit(object: object, parent: Place | undefined, depth: number): void {
    if (ArrayBuffer.isView(object) || this.#seen.size === this.#seen.add(object).size) return;
    if (depth > MAX_NESTING) throw new RangeError();
    const place = { object, parent };
    const isInstance = !isPlain(object);
    const kind = isInstance ? kindOf(object) : 'fields';
    if (isInstance) {
      const web = kind === 'fields' || kind === 'error' ? webExtraOf(object) : undefined;
      if (web !== undefined || kind === 'error')
        this.#found.push([web ?? errorExtraOf(object as Error), place]);
      if (web === undefined) checkInstance(object, kind, () => trailTo(place));
    }
    const children = childrenOf(object, kind);
    // An object of another realm is plain too.
    if (isInstance ? compactKindOf(object) === Kind.Object : !Array.isArray(object))
      checkPlainObject(object, children.length, this.#value);
    for (const child of children) {
      if (isObject(child)) this.#visit(child, place, depth + 1);
    }
  }

  // An error often carries a socket or a callback. It is worth storing without them.
  #keepFields(extra: Extra, place: Place): void {
    const lost = [];
    for (const name of namesLeftOut(extra)) {
      const field = this.#fieldOf(place, name);
      if (field === undefined) lost.push(name);
      else extra[1].push(field);
    }
    if (lost.length > 0)
      warnOfLoss(trailTo(place), `is stored without ${listNames(lost)}, which cannot be stored`);
  }

  /** Undefined if it cannot be stored. */
  #fieldOf(place: Place, name: string): Field | undefined {
    try {
      const descriptor = Object.getOwnPropertyDescriptor(place.object, name);
      const value: unknown = Reflect.get(place.object, name);
      if (typeof value === 'function' || typeof value === 'symbol') return undefined;
      if (isObject(value)) {
        // A getter that makes a new error each time would lead on for ever.
        if (descriptor?.get && value !== Reflect.get(place.object, name)) return undefined;
        if (!this.#isStorable(value, place)) return undefined;
      }
      return [name, value, descriptor?.enumerable ?? false];
    } catch {
      return undefined;
    }
  }

  #isStorable(object: object, parent: Place): boolean {
    const storable = (this.#storable ??= new Map());
    if (!storable.has(object)) {
      storable.set(object, false);
      if (!survives(object)) return false;
      this.#visit(object, parent, 1);
      storable.set(object, true);
    }
    return storable.get(object);
  }
}

/** Warns of what no extra can keep. Throws a RangeError with no message if it is nested too deeply. */
export function findExtras(value: unknown): Extra[] {
  return new ExtrasFinder(value).run();
}
