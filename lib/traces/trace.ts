import type { Batch } from './batch';
import { TraceFault, inFile } from './fault';
import { FORMATS, type FormatName, NO_REQUESTS, detectFormat } from './formats';
import { type Source, openSource } from './source';
import { readLines } from './text';

/** A trace being read, once. Its memory does not grow with its length. */
export interface Trace extends AsyncIterable<Batch> {
  readonly format: FormatName;
  /** From 0 to 1, or `undefined` when the length is unknown. */
  progress(): number | undefined;
  /** Needed only if it is never iterated. */
  close(): void;
}

async function* readBatches(path: string, source: Source, name: FormatName): AsyncGenerator<Batch> {
  const format = FORMATS[name];
  const { head, chunks } = source;
  try {
    const batches =
      'read' in format ? format.read(chunks) : readLines(head, chunks, format.createParser());
    let requests = 0;
    for await (const batch of batches) {
      requests += batch.keys.length;
      yield batch;
    }
    if (requests === 0) throw new TraceFault(NO_REQUESTS);
  } catch (error) {
    throw inFile(path, error);
  } finally {
    source.close();
  }
}

/** Opens a plain or gzip file. Whatever is wrong with it is thrown with its name, place and cause. */
export async function openTrace(path: string, format?: FormatName): Promise<Trace> {
  let source: Source | undefined;
  try {
    source = await openSource(path);
    const name = format ?? detectFormat(source.head, path);
    const batches = readBatches(path, source, name);
    const { progress, close } = source;
    return { format: name, progress, close, [Symbol.asyncIterator]: () => batches };
  } catch (error) {
    source?.close();
    throw inFile(path, error);
  }
}
