// A value as V8's serializer sees it: objects, and the children that it follows from each.
import {
  isAnyArrayBuffer,
  isBoxedPrimitive,
  isDate,
  isMap,
  isNativeError,
  isRegExp,
  isSet,
} from 'node:util/types';

/** Of `fields` V8 writes the enumerable ones. Of the other kinds it writes only what is built in. */
export type Kind = 'fields' | 'map' | 'set' | 'error' | 'leaf';

export function kindOf(object: object): Kind {
  if (ArrayBuffer.isView(object) || isDate(object)) return 'leaf';
  if (isMap(object)) return 'map';
  if (isSet(object)) return 'set';
  if (isNativeError(object)) return 'error';
  const isLeaf = isRegExp(object) || isAnyArrayBuffer(object) || isBoxedPrimitive(object);
  return isLeaf ? 'leaf' : 'fields';
}

/** Runs the getters that V8 runs, and no iterator of a subclass. */
export function childrenOf(object: object, kind: Kind): unknown[] {
  switch (kind) {
    case 'fields':
      return Object.values(object);
    case 'map':
      return [...Map.prototype.keys.call(object), ...Map.prototype.values.call(object)];
    case 'set':
      return [...Set.prototype.values.call(object)];
    case 'error':
      return [Object.getOwnPropertyDescriptor(object, 'cause')?.value];
    case 'leaf':
      return [];
  }
}
