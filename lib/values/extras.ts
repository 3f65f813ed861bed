// What V8's format leaves out: the state of a URL and its like, and an Error's own fields.
import * as nodeUrl from 'node:url';
import { adopt, isGuestRealm } from '../base/realm';
import { kindOf } from './graph';
import { isObject, isPlain } from './plain';

export type Field = [name: string, value: unknown, isEnumerable: boolean];

/**
 * An extra describes one object that V8 does not store in full. `object` is a part of the value, so
 * V8 writes it as a reference. With a `className`, it is a placeholder for
 * `new className(...parameters)`. `errorClass` is the built-in class of an Error, which V8 would
 * otherwise guess from its name. A reader ignores items that it does not know, so new items must go
 * at the end.
 */
export type Extra = [
  object: object,
  fields: Field[],
  className?: string,
  parameters?: unknown[],
  errorClass?: string,
];

type Class = new (...parameters: unknown[]) => object;

// The names are stored. Each function gives the parameters that make an equal object.
const WEB_CLASSES: ReadonlyMap<unknown, (object: never) => unknown[]> = new Map<
  unknown,
  (object: never) => unknown[]
>([
  ['URL', (url: URL) => [url.href]],
  ['URLSearchParams', (query: URLSearchParams) => [[...query]]],
  ['Headers', (headers: Headers) => [[...headers]]],
  ['DOMException', (error: Error) => [error.message, error.name]],
]);

const ERROR_CLASSES: ReadonlyMap<unknown, { prototype: Error }> = new Map(
  [
    Error,
    AggregateError,
    EvalError,
    RangeError,
    ReferenceError,
    SyntaxError,
    TypeError,
    URIError,
  ].map((type) => [type.name, type]),
);

/** The name of the built-in class that an error of any realm descends from. */
export function errorClassOf(error: object): string {
  for (let at = Object.getPrototypeOf(error); at !== null; at = Object.getPrototypeOf(at)) {
    const name = Object.getOwnPropertyDescriptor(at, 'name');
    // A subclass may borrow a built-in name, but its prototype has no message of its own.
    if (name && ERROR_CLASSES.has(name.value) && Object.hasOwn(at, 'message'))
      return name.value as string;
  }
  return 'Error';
}

// Looked up late, as the first use of Headers loads all of `fetch`.
function classesNamed(name: string): Class[] {
  if (!WEB_CLASSES.has(name)) return [];
  return [globalThis, nodeUrl].flatMap((scope) => Reflect.get(scope, name) ?? []);
}

/** Undefined unless it is of one of the web's classes above. */
export function webExtraOf(object: object): Extra | undefined {
  try {
    const name = Reflect.get(object, Symbol.toStringTag) as string;
    const parametersOf = WEB_CLASSES.get(name);
    if (!parametersOf || !classesNamed(name).some((type) => object instanceof type)) return;
    return [object, [], name, parametersOf(object as never)];
  } catch {
    // It only inherits from the class.
    return undefined;
  }
}

// If this Node.js lacks the class, the placeholder object is kept.
function build([object, fields, className = '', parameters = [], errorClass]: Extra): object {
  const [type] = classesNamed(className);
  const built = type ? new type(...parameters) : object;
  const base = ERROR_CLASSES.get(errorClass);
  if (base) Object.setPrototypeOf(built, base.prototype);
  for (const [name, value, enumerable] of fields)
    Object.defineProperty(built, name, { value, enumerable, writable: true, configurable: true });
  return built;
}

function replaceChildren(object: object, replace: (child: unknown) => unknown): void {
  const kind = isPlain(object) ? 'fields' : kindOf(object);
  if (kind === 'map') {
    const map = object as Map<unknown, unknown>;
    const entries = [...map];
    map.clear();
    for (const [key, value] of entries) map.set(replace(key), replace(value));
  } else if (kind === 'set') {
    const set = object as Set<unknown>;
    const members = [...set];
    set.clear();
    for (const member of members) set.add(replace(member));
  } else if (kind !== 'leaf') {
    for (const name of Object.getOwnPropertyNames(object)) {
      const child: unknown = Reflect.get(object, name);
      const value = replace(child);
      if (!Object.is(value, child)) Object.defineProperty(object, name, { value });
    }
  }
}

/**
 * Returns a copy that is stored just as the value would be, with each getter replaced by its
 * result.
 */
export function withoutGetters(value: unknown, copies: Map<object, object> = new Map()): unknown {
  if (!isObject(value)) return value;
  if (copies.has(value)) return copies.get(value);
  const kind = kindOf(value);
  if (kind === 'leaf' || kind === 'error' || webExtraOf(value) !== undefined) return value;
  let copy: object;
  if (kind === 'map') copy = new Map(Map.prototype.entries.call(value));
  else if (kind === 'set') copy = new Set(Set.prototype.values.call(value));
  else copy = Array.isArray(value) ? Object.assign(new Array(value.length), value) : { ...value };
  copies.set(value, copy);
  replaceChildren(copy, (child) => withoutGetters(child, copies));
  return copy;
}

/**
 * Applies the extras to a value that V8 has just read, and gives its objects this realm's
 * prototypes.
 */
export function restore(value: unknown, extras: readonly Extra[]): unknown {
  const replacements = new Map<object, object>();
  for (const extra of extras) {
    const built = build(extra);
    if (built !== extra[0]) replacements.set(extra[0], built);
  }
  if (replacements.size === 0 && !isGuestRealm) return value;

  const reached = new Set<object>();
  const replace = (child: unknown): unknown => {
    if (!isObject(child)) return child;
    const object = replacements.get(child) ?? child;
    reached.add(object);
    return object;
  };
  const whole = replace(value);
  // The loop also visits what is added on the way.
  for (const object of reached) {
    if (isGuestRealm) adopt(object);
    replaceChildren(object, replace);
  }
  return whole;
}
