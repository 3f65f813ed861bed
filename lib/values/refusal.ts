// Says why a value cannot be stored, and which part of it is at fault.
import { isNativeError, isProxy } from 'node:util/types';
import { describe, typeError } from '../base/errors';
import { childrenOf, kindOf } from './graph';
import { isObject, isPlain } from './plain';
import { type Trail, classNameOf, pathOf } from './part-names';
import { UNDER_RUNTIME } from './runtime';
import { MAX_NESTING } from './find-extras';
import { survives } from './v8-format';

/**
 * Extends `trail` to a part that V8 refuses and describes that part, or returns undefined if there
 * is none.
 */
function findFault(trail: unknown[], seen: Set<object>): string | undefined {
  const part = trail.at(-1);
  if (typeof part === 'function' || typeof part === 'symbol') return describe(part);
  if (!isObject(part) || seen.has(part) || trail.length > MAX_NESTING) return undefined;
  if (isProxy(part)) return 'a Proxy';
  seen.add(part);
  const children = childrenOf(part, kindOf(part));
  for (const child of children) {
    trail.push(child);
    const fault = findFault(trail, seen);
    if (fault !== undefined) return fault;
    trail.pop();
  }
  // An object that holds other objects is not blamed, as the fault could lie elsewhere in a cycle.
  if (isPlain(part) || children.some(isObject) || survives(part)) return undefined;
  return `an instance of ${classNameOf(part)}`;
}

/**
 * Names the outermost class instance on the trail, since that is what the program would have to
 * convert.
 */
function ownerIn(trail: Trail): string {
  const at = (trail.slice(0, -1) as object[]).findIndex(
    (part) =>
      kindOf(part) === 'fields' && !/^(Object|Array)$/.test(classNameOf(part)) && !isPlain(part),
  );
  if (at < 0) return '';
  const name = classNameOf(trail[at] as object);
  return `${pathOf(trail.slice(0, at + 1))} is an instance of ${name}, and `;
}

function reasonFor(cause: unknown): string {
  if (!isNativeError(cause)) return `It threw ${describe(cause)}.`;
  const message = String(cause.message);
  const isTooDeep = cause.name === 'RangeError' && /^$|call stack/.test(message);
  if (isTooDeep) return `It is nested deeper than the limit of ${MAX_NESTING} levels.`;
  if (!message.startsWith('Unable to deserialize')) return message.slice(0, 200);
  return `It could not be read back, or is nested deeper than ${MAX_NESTING} levels.`;
}

function explain(value: unknown, cause: unknown): string {
  const trail = [value];
  try {
    const fault = findFault(trail, new Set());
    if (fault === undefined) return `. ${reasonFor(cause)}`;
    return `: ${ownerIn(trail)}${pathOf(trail)} is ${fault}.`;
  } catch {
    return `: a getter of ${pathOf(trail)} failed. ${reasonFor(cause)}`;
  }
}

export function refusalOf(value: unknown, cause: unknown): TypeError {
  return typeError(
    'ERR_TIERCACHE_INVALID_VALUE',
    `The value cannot be stored${UNDER_RUNTIME}${explain(value, cause)} Store only data (primitives, objects, arrays, Dates, Maps, Sets and bytes), or set the codec option to convert it.`,
    { cause },
  );
}
