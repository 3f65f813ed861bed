import type { FileHandle } from 'node:fs/promises';
import { native } from '../addon';
import type { SurveyedPool } from '../addon/calls/modelling';
import { type TimedCache, dateOf } from '../addon/clock';
import { nextTurn } from '../base/timers';
import { BlockKind, BlockWriter, USUAL_BLOCK_BYTES } from './blocks';
import { UsedShapes, encodeShapes } from './shapes';
import { encodeTenants } from './tenants';

/** Writes a block at a time, and gathers the next while one is on its way. */
export async function writeSnapshot(
  timed: TimedCache,
  tenants: readonly SurveyedPool[],
  file: FileHandle,
): Promise<void> {
  const cache = timed.id;
  const writer = new BlockWriter(file);
  const ids = Uint32Array.from(tenants, ({ id }) => id);
  const buffers = [0, 1].map(() => Buffer.allocUnsafe(USUAL_BLOCK_BYTES));
  const used = new UsedShapes();
  let writing = writer.write(BlockKind.Tenants, encodeTenants(tenants));
  try {
    let cursor = 0;
    do {
      const block = native.saveBlock(cache, ids, cursor, dateOf(timed), buffers[0]);
      cursor = block.cursor;
      await writing;
      const body = block.large ?? buffers[0].subarray(0, block.length);
      writing = body.length === 0 ? nextTurn() : writer.write(BlockKind.Entries, body);
      used.add(body);
      buffers.reverse();
    } while (cursor !== 0);
  } finally {
    await writing;
  }
  await writer.write(BlockKind.Shapes, await encodeShapes(cache, used.numbers()));
  await writer.write(BlockKind.End, Buffer.alloc(0));
}
