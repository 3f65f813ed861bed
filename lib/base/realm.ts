// Jest and `vm` load this package in a realm of their own, with its own Object, Map and Error. V8's
// deserializer and the addon still make their objects in Node's realm, where `instanceof` would fail.
import { deserialize, serialize } from 'node:v8';

export const isGuestRealm: boolean = !(deserialize(serialize({})) instanceof Object);

const counterparts: Map<object, object> = new Map();

/**
 * Switches an object of a built-in class to this realm's prototype. No other code may have seen it.
 */
export function adopt(object: object): void {
  const prototype: object | null = Object.getPrototypeOf(object);
  if (prototype === null) return;
  let own = counterparts.get(prototype);
  if (own === undefined) {
    own = (Reflect.get(globalThis, prototype.constructor.name)?.prototype ?? prototype) as object;
    counterparts.set(prototype, own);
  }
  Object.setPrototypeOf(object, own);
}

/** The same for a whole tree of plain objects and arrays. Returns it. */
export function adoptTree<T>(tree: T): T {
  if (!isGuestRealm || typeof tree !== 'object' || tree === null) return tree;
  adopt(tree);
  Object.values(tree).forEach(adoptTree);
  return tree;
}
