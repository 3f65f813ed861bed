import type { Batch, Chunks } from './batch';
import { TraceFault } from './fault';

/** Reads records of a fixed size. `keyOf` may throw a `TraceFault`. */
export async function* readRecords(
  chunks: Chunks,
  recordBytes: number,
  keyOf: (bytes: Buffer, at: number) => string,
): AsyncGenerator<Batch> {
  let rest = Buffer.alloc(0);
  let done = 0;
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    const keys: string[] = [];
    try {
      for (let at = 0; at + recordBytes <= bytes.length; at += recordBytes) {
        keys.push(keyOf(bytes, at));
      }
    } catch (error) {
      if (!(error instanceof TraceFault)) throw error;
      throw new TraceFault(error.message, `record ${done + keys.length + 1}`);
    }
    rest = bytes.subarray(keys.length * recordBytes);
    done += keys.length;
    yield { keys };
  }
  if (rest.length === 0) return;
  throw new TraceFault(
    `The file ends after ${rest.length} of its ${recordBytes} bytes. It is cut short, or of another format.`,
    `record ${done + 1}`,
  );
}
