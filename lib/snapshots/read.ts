// A snapshot is read twice: to check and tally all of it, and only then to store its entries.
import type { FileHandle } from 'node:fs/promises';

import { native } from '../addon';
import { type TimedCache, dateOf } from '../addon/clock';
import { BlockKind, readBlocks, refuseSnapshot } from './blocks';
import { RANKS, type Tally, lowestFastRank, quotas, withTrees } from './plan';
import { roomFor } from './room';
import { type SavedShapes, UsedShapes, adoptShapes, decodeShapes } from './shapes';
import { type SavedTenant, decodeTenants } from './tenants';

interface Contents {
  tenants: SavedTenant[];
  tally: Tally;
  shapes: SavedShapes;
}

// Sizes are estimates. So the first pass takes what surely fits, and any later ones take the next
// hottest for as long as nothing has to be evicted. The room in a tier that compresses shows
// only as it fills, so the first and the last share come twice. A pass that finds no more room than
// the one before reads nothing.
const SHARES_OF_ROOM = [0.85, 0.85, 0.97, 1.5, 1.5];

export async function inspect(timed: TimedCache, file: FileHandle): Promise<Contents> {
  let tenants: SavedTenant[] | undefined;
  let tally: Tally | undefined;
  let shapes: SavedShapes | undefined;
  const used = new UsedShapes();
  for await (const { kind, body } of readBlocks(file, true)) {
    if (kind === BlockKind.Tenants && tenants === undefined) {
      tenants = decodeTenants(body);
      const cells = tenants.length * RANKS;
      tally = { counts: new Float64Array(cells), bytes: new Float64Array(cells) };
    } else if (kind === BlockKind.Entries && tally !== undefined && shapes === undefined) {
      native.tallyBlock(timed.id, body, dateOf(timed), tally.counts, tally.bytes);
      used.add(body);
    } else if (kind === BlockKind.Shapes && tally !== undefined && shapes === undefined) {
      shapes = await decodeShapes(body);
    } else {
      refuseSnapshot('its blocks are out of order');
    }
  }
  if (tenants === undefined || tally === undefined) refuseSnapshot('it has no list of tenants');
  if (!used.numbers().every((number) => shapes?.has(number)))
    refuseSnapshot('an entry has an unknown shape');
  return { tenants, tally, shapes: shapes ?? new Map() };
}

/** `ids` are the tenants for those of the file, in order. */
export async function restore(
  timed: TimedCache,
  file: FileHandle,
  { tally: ofEntries, shapes }: Contents,
  ids: readonly number[],
  options: { overwrites: boolean; dumpTicket: number },
): Promise<void> {
  const cache = timed.id;
  const replacements = await adoptShapes(cache, shapes);
  const { pools, fastBytes } = native.survey(cache);
  const ordered = new Set(pools.filter((pool) => pool.ordered).map(({ id }) => id));
  const tally = withTrees(
    ofEntries,
    ids.map((id) => ordered.has(id)),
  );
  const tenants = Uint32Array.from(ids);
  const placing = {
    ...options,
    lowestFastRank: lowestFastRank(tally, fastBytes * SHARES_OF_ROOM[0]),
  };

  let done: Float64Array = new Float64Array(tally.counts.length);
  for (const share of SHARES_OF_ROOM) {
    const room = roomFor(ids, native.survey(cache));
    const skip = done.slice();
    const take = quotas(tally, room, share).map((count, cell) => Math.max(0, count - done[cell]));
    done = done.map((count, cell) => count + take[cell]);
    if (take.every((count) => count === 0)) continue;
    const settings = { ...placing, mayEvict: share === SHARES_OF_ROOM[0] };
    for await (const { kind, body } of readBlocks(file, false)) {
      if (
        kind === BlockKind.Entries &&
        !native.restoreBlock(
          cache,
          body,
          dateOf(timed),
          tenants,
          skip,
          take,
          settings,
          replacements.bytes,
          replacements.bounds,
        )
      )
        return;
    }
  }
}
