// Bytes to lines: the one place that knows encodings and line endings.
import type { Batch, Chunks, Head } from './batch';
import { TraceFault } from './fault';

const MAX_LINE_LENGTH = 64 * 1024;
const BATCH_KEYS = 8192;
const LINE_END = /\r\n?|\n/;
const ENCODINGS = ['utf-8', 'utf-16le', 'utf-16be'] as const;
const NOT_PLAIN = /[^\t\n\r -~]/g;

// Leaves room for a title in another script, or a damaged line.
const MIN_PLAIN_SHARE = 0.75;

/** Takes one file's lines in order. */
export interface LineParser {
  /** Appends the line's keys, or throws a `TraceFault`. The line is not blank. */
  parse(line: string, keys: string[]): void;
  /** Throws if the file may not end here. */
  finish?(): void;
}

function findEncoding(head: Head): string | undefined {
  return ENCODINGS.find((encoding) => {
    const text = new TextDecoder(encoding).decode(head);
    return text.replace(NOT_PLAIN, '').length >= text.length * MIN_PLAIN_SHARE;
  });
}

/** The first lines that are not blank, or `undefined` if the file is not text. */
export function firstLines(head: Head): string[] | undefined {
  const encoding = findEncoding(head);
  if (encoding === undefined) return undefined;
  const lines = new TextDecoder(encoding).decode(head).split(/[\r\n]/);
  return lines.filter((line) => line.trim() !== '');
}

async function* splitLines(head: Head, chunks: Chunks): AsyncGenerator<string[]> {
  const decoder = new TextDecoder(findEncoding(head));
  let rest = '';
  for await (const chunk of chunks) {
    const text = rest + decoder.decode(chunk, { stream: true });
    // A last CR waits, since its LF may be in the next chunk.
    const end = text.endsWith('\r') ? text.length - 1 : text.length;
    const lines = text.slice(0, end).split(text.includes('\r') ? LINE_END : '\n');
    rest = lines.pop() + text.slice(end);
    // An overlong line goes out unfinished, to be refused before it grows.
    yield rest.length > MAX_LINE_LENGTH + 1 ? [...lines, rest] : lines;
  }
  yield (rest + decoder.decode()).split(LINE_END);
}

function parseLine(parser: LineParser, line: string, number: number, keys: string[]): void {
  try {
    if (line.length > MAX_LINE_LENGTH) {
      throw new TraceFault(`It is longer than ${MAX_LINE_LENGTH} characters. Check the format.`);
    }
    if (line.trim() !== '') parser.parse(line, keys);
  } catch (error) {
    throw error instanceof TraceFault ? new TraceFault(error.message, `line ${number}`) : error;
  }
}

export async function* readLines(
  head: Head,
  chunks: Chunks,
  parser: LineParser,
): AsyncGenerator<Batch> {
  let number = 0;
  let keys: string[] = [];
  for await (const lines of splitLines(head, chunks)) {
    for (const line of lines) {
      parseLine(parser, line, ++number, keys);
      if (keys.length < BATCH_KEYS) continue;
      yield { keys };
      keys = [];
    }
  }
  parser.finish?.();
  if (keys.length > 0) yield { keys };
}
