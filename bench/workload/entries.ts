export const VALUE_BYTES = 300;

const OFFSETS = 1024;
const TEXT = Buffer.alloc(OFFSETS + VALUE_BYTES, 'abcdefghijklmnopqrstuvwxyz0123456789 ');

/** Built for each call, as a server builds it from a request. */
export function keyOf(id: number): string {
  return `key:${id}`;
}

/**
 * A new string that owns its bytes, as one read from a socket does. Joining or slicing strings
 * would give a few pointers into shared text, which a cache on the heap stores almost for free.
 */
export function newValue(id: number): string {
  const offset = id % OFFSETS;
  return TEXT.toString('latin1', offset, offset + VALUE_BYTES);
}
