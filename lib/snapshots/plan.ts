// Chooses the hottest entries that fit. A cell is the entries of one tenant and rank.
export const RANKS = 256;

// A high estimate is the safer error. Later passes of a load fill any room that is left, while an
// eviction may remove a hot entry.
const TREE_BYTES_PER_KEY = 24;

export interface Tally {
  counts: Float64Array;
  bytes: Float64Array;
}

export interface Room {
  bytes: number;
  entries: number;
  tenants: readonly { min: number; max: number }[];
}

/** How many entries of each cell to take, to fill `share` of the room's bytes. */
export function quotas({ counts, bytes }: Tally, room: Room, share: number): Float64Array {
  const taken = new Float64Array(counts.length);
  const tenantBytes = room.tenants.map(() => 0);
  let [freeBytes, freeEntries] = [room.bytes * share, room.entries];
  for (const bound of ['min', 'max'] as const) {
    for (let rank = RANKS - 1; rank >= 0; rank--) {
      room.tenants.forEach((bounds, tenant) => {
        const cell = tenant * RANKS + rank;
        if (counts[cell] === 0) return;
        const each = bytes[cell] / counts[cell];
        const fitting = Math.floor(
          Math.min(freeBytes, bounds[bound] * share - tenantBytes[tenant]) / each,
        );
        const count = Math.max(0, Math.min(counts[cell] - taken[cell], fitting, freeEntries));
        taken[cell] += count;
        tenantBytes[tenant] += count * each;
        freeBytes -= count * each;
        freeEntries -= count;
      });
    }
  }
  return taken;
}

/** The lowest rank that starts in a fast tier of `fastBytes`; what overflows is demoted. */
export function lowestFastRank({ bytes }: Tally, fastBytes: number): number {
  for (let rank = RANKS - 1; rank > 0; rank--) {
    for (let cell = rank; cell < bytes.length; cell += RANKS) fastBytes -= bytes[cell];
    if (fastBytes <= 0) return rank;
  }
  return 0;
}

/** Adds what the keys of ordered tenants take in their trees, which depends on the cache that loads. */
export function withTrees({ counts, bytes }: Tally, isOrdered: readonly boolean[]): Tally {
  const treeBytes = (cell: number): number =>
    isOrdered[Math.floor(cell / RANKS)] ? counts[cell] * TREE_BYTES_PER_KEY : 0;
  return { counts, bytes: bytes.map((own, cell) => own + treeBytes(cell)) };
}
