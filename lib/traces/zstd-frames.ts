// Node's zstd decoder takes a file that is cut short for a whole one, and some versions stop after the
// first frame. So this follows the frames' headers (RFC 8878, 3.1) to refuse both.
import type { Chunks } from './batch';
import { TraceFault } from './fault';

/** Yields the bytes to pass over and then to read, and is given what was read. */
function* walkFrame(): Generator<[skip: number, read: number], void, Buffer> {
  const [descriptor] = yield [4, 1];
  const isSingleSegment = (descriptor & 0x20) !== 0;
  const sizeBytes = [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6];
  let skip = (isSingleSegment ? 0 : 1) + [0, 1, 2, 4][descriptor & 3] + sizeBytes;
  for (let isLast = false; !isLast;) {
    const header = (yield [skip, 3]).readUIntLE(0, 3);
    const isRun = ((header >> 1) & 3) === 1;
    [isLast, skip] = [(header & 1) !== 0, isRun ? 1 : header >> 3];
  }
  yield [skip + ((descriptor & 4) !== 0 ? 4 : 0), 0];
}

export async function* wholeZstdFrames(chunks: Chunks): Chunks {
  const walk = walkFrame();
  let wanted = walk.next().value;
  let pending = Buffer.alloc(0);
  for await (const chunk of chunks) {
    pending = Buffer.concat([pending, chunk]);
    while (wanted !== undefined && pending.length >= wanted[0] + wanted[1]) {
      const [skip, read] = wanted;
      wanted = walk.next(pending.subarray(skip, skip + read)).value;
      pending = pending.subarray(skip + read);
    }
    if (wanted === undefined && pending.length > 0)
      throw new TraceFault(
        'It holds several zstd frames. Pipe it: zstdcat FILE | tiercache COMMAND -',
      );
    yield chunk;
  }
  if (wanted !== undefined) throw new TraceFault('The zstd data is cut short. Copy it again.');
}
