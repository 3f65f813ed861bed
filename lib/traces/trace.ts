import { checkChoice, checkFields, isPath, refuseArgument, refuseOption } from '../base/checks';
import { describe } from '../base/errors';
import type { TraceBatch } from './batch';
import { type ColumnChoices, namedColumns } from './column-names';
import { TraceFault, inFile } from './fault';
import { FORMATS, FORMAT_NAMES, type FormatName, NO_REQUESTS, detectFormat } from './formats';
import { ReadingNotes, type TraceReading } from './reading-notes';
import { type Source, openSource } from './source';
import { decodeText, firstLines, readLines } from './text';

export interface TraceOptions extends ColumnChoices {
  /** Detected by default. */
  format?: FormatName | undefined;
  /** A label that TextDecoder knows. By default UTF-8, UTF-16 or Windows-1252, as the bytes show. */
  encoding?: string | undefined;
}

/** A trace being read, once. Its memory does not grow with its length. */
export interface Trace extends AsyncIterable<TraceBatch> {
  readonly format: FormatName;
  /** The columns that were used and ignored, and what was assumed, so far. */
  reading(): TraceReading;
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
    'sizeColumn',
    'ttlColumn',
    'timeColumn',
    'lookups',
  ]);
  for (const [name, value] of Object.entries(fields)) {
    const type = name === 'lookups' ? 'boolean' : 'string';
    if (value !== undefined && typeof value !== type) refuseOption(name, value, `a ${type}`);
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

/** A format without named columns has no use for a flag that names one. */
function noteLayout(format: FormatName, choices: ColumnChoices, notes: ReadingNotes): void {
  const { layout } = FORMATS[format];
  if (layout === undefined) return;
  const [named] = namedColumns(choices);
  if (named !== undefined)
    throw new TraceFault(
      `It has no column ${describe(named.name)}: the format ${format} has none to choose from. Leave out --${named.role}-column.`,
    );
  for (const [meaning, column] of Object.entries(layout.columns)) notes.use(meaning, column);
  notes.see(layout.ignoredColumns);
  for (const sentence of layout.assumptions) notes.assume(sentence);
}

async function* readBatches(
  name: string,
  source: Source,
  format: FormatName,
  options: TraceOptions,
  notes: ReadingNotes,
): AsyncGenerator<TraceBatch> {
  const reader = FORMATS[format];
  const { head, chunks } = source;
  try {
    const batches =
      'read' in reader
        ? reader.read(chunks)
        : readLines(
            decodeText(head, chunks, notes, options.encoding),
            reader.createParser(options, notes),
            reader.divisionOf?.(firstLines(head, options.encoding) ?? []),
          );
    let requests = 0;
    for await (const batch of batches) {
      requests += batch.keys.length;
      if (options.sizeColumn === 'none') batch.sizes = [];
      yield batch;
    }
    if (requests === 0) throw new TraceFault([NO_REQUESTS, ...notes.describeSkipped()].join(' '));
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
    const notes = new ReadingNotes();
    noteLayout(format, checked, notes);
    const batches = readBatches(name, source, format, checked, notes);
    const { progress, close } = source;
    const reading = (): TraceReading => notes.toReading();
    return { format, reading, progress, close, [Symbol.asyncIterator]: () => batches };
  } catch (error) {
    source?.close();
    throw inFile(name, error);
  }
}
