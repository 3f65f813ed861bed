// Tells plain objects, arrays and Dates from all else, whichever realm made them.
import { isProxy } from 'node:util/types';

export const enum Kind {
  Other,
  Object,
  Array,
  Date,
}

const sourceOf = (maker: unknown): string => Function.prototype.toString.call(maker);

const BUILT_IN: ReadonlyMap<string, Kind> = new Map([
  ['function Object() { [native code] }', Kind.Object],
  ['function Array() { [native code] }', Kind.Array],
  ['function Date() { [native code] }', Kind.Date],
]);

const known: WeakMap<object, Kind> = new WeakMap();

function examine(prototype: object): Kind {
  const maker: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof maker !== 'function' || maker.prototype !== prototype) return Kind.Other;
  return BUILT_IN.get(sourceOf(maker)) ?? Kind.Other;
}

/**
 * Judges by the prototype alone, so an object that only inherits from Array or Date passes as one.
 */
export function kindOf(value: object): Kind {
  if (isProxy(value)) return Kind.Other;
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === Object.prototype) return Kind.Object;
  if (prototype === Array.prototype) return Kind.Array;
  if (prototype === null) return Kind.Other;
  let kind = known.get(prototype);
  if (kind === undefined) known.set(prototype, (kind = examine(prototype)));
  return kind;
}
