export const HASH_RANGE = 2 ** 32;

/** 32 well-mixed bits. A number hashes as its decimal text does not: keep to one form for a key. */
export function hashKey(key: string | number): number {
  let hash = 0x811c9dc5;
  if (typeof key === 'number') {
    hash ^= Math.imul(key / HASH_RANGE, 0x9e3779b1) ^ key;
  } else {
    for (let at = 0; at < key.length; at++) {
      hash = Math.imul(hash ^ key.charCodeAt(at), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
