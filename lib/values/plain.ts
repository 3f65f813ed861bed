// Tells plain data from instances of classes, by the prototype.

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** An object or an array of this realm. */
export function isPlain(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object);
  return prototype === Object.prototype || prototype === Array.prototype || prototype === null;
}

/**
 * No array, and of any realm, since under a test runner Node's deserializer makes them in another.
 */
export function isPlainObject(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object);
  return prototype === Object.prototype || prototype === null || !Object.getPrototypeOf(prototype);
}
