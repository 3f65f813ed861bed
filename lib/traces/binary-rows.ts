import { type Chunks, type TraceBatch, emptyBatch } from './batch';
import { TraceFault } from './fault';

/** Reads rows of a fixed size. `parse` appends one to the batch, or throws a `TraceFault`. */
export async function* readBinaryRows(
  chunks: Chunks,
  rowBytes: number,
  parse: (view: DataView, at: number, batch: TraceBatch) => void,
): AsyncGenerator<TraceBatch> {
  let rest = Buffer.alloc(0);
  let done = 0;
  const placeOf = (row: number): string => `request ${row + 1} at byte ${row * rowBytes}`;
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const batch = emptyBatch();
    try {
      for (let at = 0; at + rowBytes <= bytes.length; at += rowBytes) parse(view, at, batch);
    } catch (error) {
      if (!(error instanceof TraceFault)) throw error;
      throw new TraceFault(error.message, placeOf(done + batch.keys.length));
    }
    rest = bytes.subarray(batch.keys.length * rowBytes);
    done += batch.keys.length;
    yield batch;
  }
  if (rest.length === 0) return;
  throw new TraceFault(
    `The file ends after ${rest.length} of this request's ${rowBytes} bytes. It is cut short, or of another format.`,
    placeOf(done),
  );
}
