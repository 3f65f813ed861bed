// Text to lines, each with its number.
import { type Chunks, type Head, type TraceBatch, emptyBatch } from './batch';
import { UNDECODABLE, createDecoder, findEncoding } from './encoding';
import { TraceFault } from './fault';
import type { ReadingNotes } from './reading-notes';

export const MAX_LINE_LENGTH = 64 * 1024;

// Larger batches outlive the young generation, and the heap then grows with their garbage.
const BATCH_KEYS = 1024;
const LINE_END = /\r\n?|\n/;

/** Takes one file's lines in order. */
export interface LineParser {
  /** Appends the line's requests, or throws a `TraceFault`. The line is not blank. */
  parse(line: string, batch: TraceBatch, number: number): void;
  /** Appends what it has held back, or throws if the file may not end here. */
  finish?(batch: TraceBatch): void;
  /** In place of `MAX_LINE_LENGTH`. */
  readonly maxLineLength?: number;
}

/** How text is cut into the pieces that a parser takes as its lines. */
export interface Division {
  /** What a message calls one piece. */
  unit: string;
  /** A piece longer than `maxLength` may go out unfinished, to be refused before it grows. */
  split(texts: AsyncIterable<string>, maxLength: number): AsyncGenerator<string[]>;
}

/** The first lines that are not blank, or `undefined` if the file is not text. */
export function firstLines(
  head: Head,
  encoding: string | undefined = findEncoding(head),
): string[] | undefined {
  if (encoding === undefined) return undefined;
  return createDecoder(encoding)(head)
    .replace(/^\ufeff/, '')
    .split(/[\r\n]/)
    .filter((line) => line.trim() !== '');
}

export async function* decodeText(
  head: Head,
  chunks: Chunks,
  notes: ReadingNotes,
  encoding: string | undefined = findEncoding(head),
): AsyncGenerator<string> {
  const decode = createDecoder(encoding, () =>
    notes.assume('The text is in Windows-1252. Give --encoding for another code page.'),
  );
  for await (const chunk of chunks) yield decode(chunk);
  yield decode();
}

async function* splitLines(
  texts: AsyncIterable<string>,
  maxLength: number,
): AsyncGenerator<string[]> {
  let rest = '';
  for await (const next of texts) {
    const text = (rest + next).replace(/^\ufeff/, '');
    // A last CR waits, since its LF may be in the next chunk.
    const end = text.endsWith('\r') ? text.length - 1 : text.length;
    const lines = text.slice(0, end).split(text.includes('\r') ? LINE_END : '\n');
    rest = lines.pop() + text.slice(end);
    yield rest.length > maxLength + 1 ? [...lines, rest] : lines;
  }
  // DOS ended a file with Ctrl-Z.
  yield (rest.endsWith('\x1a') ? rest.slice(0, -1) : rest).split(LINE_END);
}

const LINES: Division = { unit: 'line', split: splitLines };

function parseLine(
  parser: LineParser,
  line: string,
  number: number,
  batch: TraceBatch,
  unit: string,
): void {
  const { maxLineLength = MAX_LINE_LENGTH } = parser;
  try {
    if (line.length > maxLineLength)
      throw new TraceFault(`It is longer than ${maxLineLength} characters. Check the format.`);
    if (line.includes(UNDECODABLE))
      throw new TraceFault(
        'It is not UTF-8, unlike the rest of the file. Repair it, or give --encoding.',
      );
    if (line.includes('\0'))
      throw new TraceFault('It holds a zero byte. The file is damaged, or not text.');
    if (line.trim() !== '') parser.parse(line, batch, number);
  } catch (error) {
    throw error instanceof TraceFault
      ? new TraceFault(error.message, error.place ?? `${unit} ${number}`)
      : error;
  }
}

export async function* readLines(
  texts: AsyncIterable<string>,
  parser: LineParser,
  { unit, split }: Division = LINES,
): AsyncGenerator<TraceBatch> {
  let number = 0;
  let batch = emptyBatch();
  for await (const lines of split(texts, parser.maxLineLength ?? MAX_LINE_LENGTH)) {
    for (const line of lines) {
      parseLine(parser, line, ++number, batch, unit);
      if (batch.keys.length < BATCH_KEYS && line.length < MAX_LINE_LENGTH / 64) continue;
      yield batch;
      batch = emptyBatch();
    }
  }
  parser.finish?.(batch);
  if (batch.keys.length > 0) yield batch;
}
