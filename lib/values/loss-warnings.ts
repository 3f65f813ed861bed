// Warns, once for each class, of instances that lose more than their methods when they are stored.
import { isDeepStrictEqual } from 'node:util';
import { isNativeError } from 'node:util/types';
import type { Kind } from './graph';
import { isObject } from './plain';
import { type Trail, classNameOf, pathOf, showName } from './part-names';

const MOST_WARNINGS = 100;
const MOST_INSPECTIONS = 32;
const MOST_NAMES = 5;

// No reflection shows private fields, so a class's source is searched for the use of one.
const PRIVATE_FIELD = /\bthis\.#[\p{L}\p{N}_$]+(?![\p{L}\p{N}_$(])/u;

interface Acquaintance {
  inspectionsLeft: number;
  /** The fields that earlier instances had. Only a new one calls for another inspection. */
  readonly fields: Set<string>;
}

const acquaintances: WeakMap<object, Acquaintance> = new WeakMap();
const warned: Set<string> = new Set();

function sourceOf(prototype: object): string {
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof type === 'function' ? Function.prototype.toString.call(type) : '';
}

/** Those of the object's prototypes that a program made, in whichever realm. */
function customPrototypesOf(object: object): object[] {
  const prototype: object | null = Object.getPrototypeOf(object);
  if (prototype === null || /\{\s*\[native code\]\s*\}$/.test(sourceOf(prototype))) return [];
  return [prototype, ...customPrototypesOf(prototype)];
}

export function listNames(names: readonly string[]): string {
  const more = names.length > MOST_NAMES ? ' and more' : '';
  return names.slice(0, MOST_NAMES).map(showName).join(', ') + more;
}

function lossByToJson(object: Record<string, unknown>, fields: string[]): string | undefined {
  if (typeof object.toJSON !== 'function') return undefined;
  const shown = object.toJSON('') as Record<string, unknown>;
  if (!isObject(shown) || Array.isArray(shown))
    return 'is stored as its internal fields, as its toJSON() is not used';
  const hidden = fields.filter((name) => !isDeepStrictEqual(shown[name], object[name]));
  if (hidden.length > 0)
    return `is stored with ${listNames(hidden)}, which its toJSON() hides or changes`;
  const added = Object.keys(shown).filter(
    (name) =>
      !Object.hasOwn(object, name) && !(isNativeError(object) && /^(name|message)$/.test(name)),
  );
  return added.length > 0
    ? `is stored without ${listNames(added)}, which its toJSON() adds`
    : undefined;
}

function lossOf(object: object, kind: Kind, fields: string[]): string | undefined {
  const prototypes = customPrototypesOf(object);
  if (prototypes.length === 0) return undefined;
  const isRecord = kind === 'fields' && !Array.isArray(object);
  if (isRecord || kind === 'error') {
    const loss = lossByToJson(object as Record<string, unknown>, fields);
    if (loss !== undefined) return loss;
  } else if (kind !== 'fields' && fields.length > 0) {
    return `is stored without ${listNames(fields)}`;
  }
  if (prototypes.some((prototype) => PRIVATE_FIELD.test(sourceOf(prototype))))
    return 'is stored without its #private fields';
  if (!isRecord) return undefined;
  const count = Object.keys(object).length;
  if (Reflect.ownKeys(object).length > count)
    return 'is stored without its fields that are symbols or not enumerable';
  const hasBehaviour = prototypes.some((prototype) => Reflect.ownKeys(prototype).length > 1);
  return count === 0 && hasBehaviour ? 'has no public fields, and is stored as {}' : undefined;
}

export function warnOnce(identity: string, message: () => string): void {
  if (warned.size >= MOST_WARNINGS || warned.has(identity)) return;
  warned.add(identity);
  process.emitWarning(message(), { code: 'TIERCACHE_LOSSY_VALUE' });
}

/** `trail` ends in the object, and `loss` completes a sentence about it. */
export function warnOfLoss(trail: Trail, loss: string): void {
  const object = trail.at(-1) as object;
  const name = classNameOf(object);
  // A class that is declared in a function is a new one at each call, and still warns only once.
  warnOnce(`${name} ${sourceOf(Object.getPrototypeOf(object)).length}`, () => {
    const where = trail.length > 1 ? ` at ${pathOf(trail)}` : '';
    return `An instance of ${name}${where} ${loss}. Convert it first, or set the codec option: 'json' uses toJSON(), and { encode, decode } can keep the class.`;
  });
}

/** The trail ends in `object`. May call its `toJSON`, for a few instances of each class. */
export function checkInstance(object: object, kind: Kind, trail: () => Trail): void {
  if (ArrayBuffer.isView(object)) return;
  const prototype: object = Object.getPrototypeOf(object);
  let known = acquaintances.get(prototype);
  const isFirst = known === undefined;
  if (known === undefined) {
    const isBuiltIn = customPrototypesOf(object).length === 0;
    known = { inspectionsLeft: isBuiltIn ? 0 : MOST_INSPECTIONS, fields: new Set() };
    acquaintances.set(prototype, known);
  }
  if (known.inspectionsLeft === 0) return;
  const { fields: seen } = known;
  try {
    const fields = Array.isArray(object)
      ? []
      : Object.keys(object).filter((name) => Reflect.get(object, name) !== undefined);
    if (!isFirst && fields.every((name) => seen.has(name))) return;
    known.inspectionsLeft--;
    for (const name of fields) seen.add(name);
    const loss = lossOf(object, kind, fields);
    if (loss === undefined) return;
    known.inspectionsLeft = 0;
    warnOfLoss(trail(), loss);
  } catch {
    // A getter or a toJSON that throws must not fail a write that does not need it.
  }
}
