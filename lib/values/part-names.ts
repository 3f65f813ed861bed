// Names for the parts of a value, in messages. All of them are users' text.
import { isMap, isSet } from 'node:util/types';
import { describe } from '../base/errors';
import { isObject } from './plain';

/** The objects that lead from a value down to one of its parts, and then that part. */
export type Trail = readonly unknown[];

const MOST_STEPS = 12;
const IDENTIFIER = /^[\p{L}_$][\p{L}\p{N}_$]{0,59}$/u;

// JSON.stringify leaves unescaped some characters that control a terminal or end a line.
function quote(value: unknown): string {
  return describe(value).replace(
    /[\p{C}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
}

export function showName(name: string): string {
  return IDENTIFIER.test(name) ? name : quote(name);
}

function ownValue(object: object, key: string): unknown {
  return Object.getOwnPropertyDescriptor(object, key)?.value;
}

export function classNameOf(object: object): string {
  const { constructor } = object;
  const name = typeof constructor === 'function' && ownValue(constructor, 'name');
  return typeof name === 'string' && name !== '' ? showName(name) : '(anonymous)';
}

function stepTo(child: unknown, parent: object): string {
  if (isSet(parent)) return `.values()[${[...Set.prototype.values.call(parent)].indexOf(child)}]`;
  if (isMap(parent)) {
    const entries = [...Map.prototype.entries.call(parent)];
    const at = entries.findIndex((entry) => entry.includes(child));
    const key: unknown = entries[at]?.[0];
    if (key === child) return `.keys()[${at}]`;
    return isObject(key) ? `.values()[${at}]` : `.get(${quote(key)})`;
  }
  const key =
    Object.getOwnPropertyNames(parent).find((name) => ownValue(parent, name) === child) ??
    Object.keys(parent).find((name) => Object.getOwnPropertyDescriptor(parent, name)?.get) ??
    '';
  if (/^\d{1,10}$/.test(key)) return `[${key}]`;
  return IDENTIFIER.test(key) ? `.${key}` : `[${quote(key)}]`;
}

/** Such as `order.lines[0].price`. The keys are searched for here, so that no walk has to keep them. */
export function pathOf(trail: Trail): string {
  if (trail.length === 1) return 'the value';
  const last = trail.slice(-MOST_STEPS - 1);
  const steps = last.slice(1).map((child, at) => stepTo(child, last[at] as object));
  return (last.length < trail.length ? '…' : '') + steps.join('').replace(/^\./, '');
}
