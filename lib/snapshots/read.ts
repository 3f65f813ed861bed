// A snapshot is read twice: to check and tally all of it, and only then to store its entries.
import type { FileHandle } from 'node:fs/promises';

import { native } from '../addon';
import { BlockKind, readBlocks, refuseSnapshot } from './blocks';
import { RANKS, type Room, type Tally, lowestFastRank, quotas } from './plan';
import { type SavedTenant, decodeTenants } from './tenants';

export interface Contents {
  tenants: SavedTenant[];
  tally: Tally;
}

// Sizes are estimates. So the first pass takes what surely fits, and any later ones take the next
// hottest for as long as nothing has to be evicted.
const SHARES_OF_ROOM = [0.85, 0.97, 1.5];

export async function inspect(cache: number, file: FileHandle): Promise<Contents> {
  let contents: Contents | undefined;
  for await (const { kind, body } of readBlocks(file, true)) {
    if (kind !== (contents === undefined ? BlockKind.Tenants : BlockKind.Entries))
      refuseSnapshot('its blocks are out of order');
    if (contents === undefined) {
      const tenants = decodeTenants(body);
      const cells = (): Float64Array => new Float64Array(tenants.length * RANKS);
      contents = { tenants, tally: { counts: cells(), bytes: cells() } };
    } else {
      native.tallyBlock(cache, body, Date.now(), contents.tally.counts, contents.tally.bytes);
    }
  }
  return contents ?? refuseSnapshot('it has no list of tenants');
}

/** `ids` are the tenants for those of the file, in order. */
export async function restore(
  cache: number,
  file: FileHandle,
  tally: Tally,
  ids: readonly number[],
  options: { overwrites: boolean; dumpTicket: number },
): Promise<void> {
  const { accounts, fastBytes, slowBytes, maxEntries } = native.survey(cache);
  const bounds = new Map(accounts.map((account) => [account.id, account]));
  const room: Room = {
    bytes: fastBytes + slowBytes,
    entries: maxEntries,
    tenants: ids.map((id) => bounds.get(id) ?? { min: 0, max: 0 }),
  };
  const tenants = Uint32Array.from(ids);
  const placing = {
    ...options,
    lowestFastRank: lowestFastRank(tally, fastBytes * SHARES_OF_ROOM[0]),
  };

  let done: Float64Array = new Float64Array(tally.counts.length);
  for (const share of SHARES_OF_ROOM) {
    const skip = done.slice();
    const take = quotas(tally, room, share).map((count, cell) => Math.max(0, count - done[cell]));
    done = done.map((count, cell) => count + take[cell]);
    if (take.every((count) => count === 0)) continue;
    const settings = { ...placing, mayEvict: share === SHARES_OF_ROOM[0] };
    for await (const { kind, body } of readBlocks(file, false)) {
      if (
        kind === BlockKind.Entries &&
        !native.restoreBlock(cache, body, Date.now(), tenants, skip, take, settings)
      )
        return;
    }
  }
}
