// Keys of 32 or 64 bits, one after another with no header.
//
// Any bytes can be read as such keys, so there must be signs that they are. Keys come again, unlike
// compressed data. And every position is like every other, unlike the fields of a wider row.
import { readBinaryRows } from '../binary-rows';
import { type BinaryFormat, lookupLayout } from './format';

type Word = number | bigint;

const NAME_ENDINGS = {
  int32: 'i32|i32be|int32',
  int64: '[iu]64(?:be)?|u?int64',
  'int64-le': '[iu]64le',
};
const WIDEST_ROW = 16;
const FEWEST_ROWS = 16;

// Keys that were numbered, and not hashed, lie this close together.
const NUMBERED_RANGE = 2 ** 26;

export function formatByName(path: string): keyof typeof NAME_ENDINGS | undefined {
  return (Object.keys(NAME_ENDINGS) as (keyof typeof NAME_ENDINGS)[]).find((format) =>
    new RegExp(`\\.(?:${NAME_ENDINGS[format]})(?:\\.gz|\\.zst)?$`, 'i').test(path),
  );
}

function wordsOf<T>(head: Buffer, bytes: number, read: (at: number) => T): T[] {
  return Array.from({ length: Math.floor(head.length / bytes) }, (_, index) => read(index * bytes));
}

const shortWords = (head: Buffer): number[] => wordsOf(head, 4, (at) => head.readInt32BE(at));
const longWords = (head: Buffer): bigint[] => wordsOf(head, 8, (at) => head.readBigUInt64BE(at));

function repeatLikeKeys(words: readonly Word[], largestShare: number): boolean {
  const counts = new Map<Word, number>();
  for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
  return (
    counts.size < words.length * 0.95 && Math.max(...counts.values()) < words.length * largestShare
  );
}

/** Taken as rows of `width` words: how many different values each column has. */
function varietyOf(words: readonly Word[], width: number): number[] {
  const columns = Array.from({ length: width }, () => new Set<Word>());
  words.forEach((word, at) => columns[at % width].add(word));
  return columns.map(({ size }) => size);
}

function widthsFor(words: readonly Word[]): number[] {
  const widest = Math.min(WIDEST_ROW, Math.floor(words.length / FEWEST_ROWS));
  return Array.from({ length: Math.max(0, widest - 1) }, (_, index) => index + 2);
}

function hasUnlikeColumns(words: readonly Word[]): boolean {
  return widthsFor(words).some((width) => {
    const variety = varietyOf(words, width);
    return Math.max(...variety) > 4 * Math.min(...variety);
  });
}

/** Whether values come again only in their own column. Fields do, and so do the keys of a loop. */
function keepToColumns(words: readonly Word[], width: number): boolean {
  const lastPlaces = new Map<Word, number>();
  let [repeats, inColumn] = [0, 0];
  words.forEach((word, at) => {
    const last = lastPlaces.get(word);
    lastPlaces.set(word, at);
    if (last === undefined) return;
    repeats++;
    if ((at - last) % width === 0) inColumn++;
  });
  return inColumn > repeats * 0.95;
}

/** Whether each key is always followed by the same one, so that any width would fit. */
function isLoop(words: readonly Word[]): boolean {
  const steps = new Set(words.slice(1).map((word, at) => `${words[at]} ${word}`));
  return steps.size <= new Set(words).size * 1.02;
}

function areNumbered(head: Buffer): boolean {
  return [shortWords(head), wordsOf(head, 4, (at) => head.readInt32LE(at))].some(
    (words) => Math.max(...words) - Math.min(...words) < NUMBERED_RANGE,
  );
}

function looksLikeRows(words: readonly Word[]): boolean {
  return !isLoop(words) && widthsFor(words).some((width) => keepToColumns(words, width));
}

function isInt32(head: Buffer): boolean {
  const words = shortWords(head);
  if (!repeatLikeKeys(words, 0.2) || hasUnlikeColumns(words)) return false;
  return areNumbered(head) || !looksLikeRows(words);
}

function isInt64(head: Buffer): boolean {
  const words = longWords(head);
  if (!repeatLikeKeys(words, 0.5) || hasUnlikeColumns(words) || looksLikeRows(words)) return false;
  const halves = shortWords(head);
  const [first, second] = varietyOf(halves, 2);
  if (Math.max(first, second) > 4 * Math.min(first, second)) return true;
  return keepToColumns(halves, 2) && !areNumbered(head);
}

// The high half varies less. Where both vary alike, either order keeps the keys distinct.
function isLittleEndian(head: Buffer): boolean {
  const [first, second] = varietyOf(shortWords(head), 2);
  return first > 2 * second;
}

export const int32: BinaryFormat = {
  layout: lookupLayout({ key: 'every 4 bytes' }),
  recognises: isInt32,
  read: (chunks) => readBinaryRows(chunks, 4, (view, at, { keys }) => keys.push(view.getInt32(at))),
};

// They become text, as numbers beyond 2^53 would run together.
function int64In(isLittle: boolean): BinaryFormat {
  return {
    layout: lookupLayout({ key: 'every 8 bytes' }),
    recognises: (head) => isInt64(head) && isLittleEndian(head) === isLittle,
    read: (chunks) =>
      readBinaryRows(chunks, 8, (view, at, { keys }) =>
        keys.push(view.getBigUint64(at, isLittle).toString()),
      ),
  };
}

export const int64: BinaryFormat = int64In(false);
export const int64LittleEndian: BinaryFormat = int64In(true);
