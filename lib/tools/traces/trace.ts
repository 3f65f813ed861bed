import { checkChoice, checkFields, isPath, refuseArgument, refuseOption } from '../../base/checks';
import type { TraceBatch } from './batch';
import type { ColumnChoices } from './columns';
import { TraceFault, inFile } from './fault';
import { FORMATS, FORMAT_NAMES, type FormatName, NO_REQUESTS, detectFormat } from './formats';
import { type Source, openSource } from './source';
import { readLines } from './text';

export interface TraceOptions extends ColumnChoices {
  /** Detected by default. */
  format?: FormatName | undefined;
  /** A label that TextDecoder knows. By default UTF-8, UTF-16 or Windows-1252, as the bytes show. */
  encoding?: string | undefined;
}

/** A trace being read, once. Its memory does not grow with its length. */
export interface Trace extends AsyncIterable<TraceBatch> {
  readonly format: FormatName;
  /** From 0 to 1, or `undefined` when the length is unknown. */
  progress(): number | undefined;
  /** Needed only if it is never iterated. */
  close(): void;
}

function checkOptions(options: unknown): TraceOptions {
  const fields = checkFields(options, 'the options', [
    'format',
    'encoding',
    'keyColumn',
    'tenantColumn',
  ]);
  for (const [name, value] of Object.entries(fields)) {
    if (value !== undefined && typeof value !== 'string') refuseOption(name, value, 'a string');
  }
  const { format, encoding } = fields as TraceOptions;
  if (format !== undefined) checkChoice(format, 'format', FORMAT_NAMES);
  try {
    return {
      ...fields,
      encoding: encoding === undefined ? undefined : new TextDecoder(encoding).encoding,
    };
  } catch {
    return refuseOption('encoding', encoding, 'the name of one, such as windows-1251');
  }
}

async function* readBatches(
  name: string,
  source: Source,
  format: FormatName,
  options: TraceOptions,
): AsyncGenerator<TraceBatch> {
  const reader = FORMATS[format];
  const { head, chunks } = source;
  try {
    const batches =
      'read' in reader
        ? reader.read(chunks)
        : readLines(head, chunks, reader.createParser(options), options.encoding);
    let requests = 0;
    for await (const batch of batches) {
      requests += batch.keys.length;
      yield batch;
    }
    if (requests === 0) throw new TraceFault(NO_REQUESTS);
  } catch (error) {
    throw inFile(name, error);
  } finally {
    source.close();
  }
}

/** Opens a file, or `-` for standard input. A fault in it is thrown with its name, place and cause. */
export async function openTrace(path: string, options?: TraceOptions): Promise<Trace> {
  if (!isPath(path)) refuseArgument('path', path, 'a path');
  const checked = checkOptions(options);
  const name = path === '-' ? 'standard input' : path;
  let source: Source | undefined;
  try {
    source = await openSource(path);
    const format = checked.format ?? detectFormat(source.head, path, checked);
    const batches = readBatches(name, source, format, checked);
    const { progress, close } = source;
    return { format, progress, close, [Symbol.asyncIterator]: () => batches };
  } catch (error) {
    source?.close();
    throw inFile(name, error);
  }
}
