// A workload with a hot set that moves. The keys fall into equal groups, and one group is hot.
export const GROUPS = ['A', 'B', 'C', 'D', 'E', 'F', 'G', 'H'] as const;
export const KEYS_PER_GROUP = 2500;
export const HOT_SHARE = 0.9;

export type Group = (typeof GROUPS)[number];

export function keysOf(group: Group): string[] {
  return Array.from({ length: KEYS_PER_GROUP }, (_, index) => `${group}:${index}`);
}

export class ShiftingWorkload {
  #state: number = 1;

  nextKey(hot: Group): string {
    const group = this.#random() < HOT_SHARE ? hot : GROUPS[this.#below(GROUPS.length)];
    return `${group}:${this.#below(KEYS_PER_GROUP)}`;
  }

  #below(limit: number): number {
    return Math.floor(this.#random() * limit);
  }

  // Marsaglia's xorshift, since Math.random takes no seed.
  #random(): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }
}
