// Tells records, whose field names recur, from objects used as dictionaries, whose names do not.

const SLOTS = 1024;
const OFTEN = 8;

export function mix(hash: number, part: number): number {
  return Math.imul(hash ^ part, 0x01000193);
}

export function hashOfNames(names: readonly string[], seed: number): number {
  let hash = seed;
  for (const name of names) {
    hash = mix(hash, name.length);
    for (let at = 0; at < name.length; at++) hash = mix(hash, name.charCodeAt(at));
  }
  return hash;
}

/**
 * Counts hashes in fixed memory. Hashes that share a slot decrement its count, so rare ones never
 * reach OFTEN.
 */
export class HashCounter {
  readonly #hashes = new Int32Array(SLOTS);
  readonly #counts = new Uint8Array(SLOTS);

  /** Counts one occurrence, and says whether the hash has now been seen often. */
  count(hash: number): boolean {
    const slot = (Math.imul(hash, 0x9e3779b1) >>> 16) % SLOTS;
    if (this.#counts[slot] === 0) this.#hashes[slot] = hash;
    if (this.#hashes[slot] !== hash) {
      this.#counts[slot]--;
      return false;
    }
    if (this.#counts[slot] < 2 * OFTEN) this.#counts[slot]++;
    return this.#counts[slot] >= OFTEN;
  }
}
