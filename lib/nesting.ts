import { isMap, isNativeError, isSet } from 'node:util/types';
import { typeError } from './errors';

/** V8 serializes deeper values than it can read back; this leaves a reader most of its stack. */
export const MAX_NESTING = 1000;

function childrenOf(value: object): Iterable<unknown> {
  if (ArrayBuffer.isView(value)) return [];
  if (isMap(value)) return [...value].flat();
  if (isSet(value)) return value;
  return isNativeError(value) ? [value.cause] : Object.values(value);
}

/** Walks in the serializer's order, so a shared object counts where it is first met. */
export function checkNesting(
  value: unknown,
  depth: number = 1,
  seen: Set<object> = new Set(),
): void {
  if (typeof value !== 'object' || value === null || seen.has(value)) return;
  if (depth > MAX_NESTING) {
    throw typeError(
      'ERR_TIERCACHE_INVALID_VALUE',
      `The value is nested deeper than the limit of ${MAX_NESTING} levels. Flatten it.`,
    );
  }
  seen.add(value);
  for (const child of childrenOf(value)) checkNesting(child, depth + 1, seen);
}
