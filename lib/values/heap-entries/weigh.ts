// Estimates the heap that a decoded value keeps alive. Where V8's layout is unknown, it assumes the
// largest.
import {
  isAnyArrayBuffer,
  isBoxedPrimitive,
  isMap,
  isNativeError,
  isRegExp,
  isSet,
} from 'node:util/types';
import { startsWithDigit } from '../compact/format';
import { webExtraOf } from '../extras';
import { membersOf } from './freeze';
import { isPlainObject } from '../plain';
import { HashCounter, hashOfNames } from './hash-counter';
import {
  BOXED_NUMBER,
  OBJECT_HEADER,
  PrimitiveTally,
  WORD,
  sizeOfArray,
  sizeOfPrimitive,
  sizeOfText,
} from './sizes';

const DATE = 12 * WORD + BOXED_NUMBER;
const VIEW = 13 * WORD;
// With what malloc keeps beside the bytes.
const ARRAY_BUFFER = 24 * WORD;
const OTHER_BUILT_IN = 8 * WORD;
// V8 stores an object with more fields as a hash table.
const MAX_FAST_FIELDS = 127;
// An empty object has room for these.
const SPARE_FIELDS = 4;
// A hidden class and its descriptor, for each name that no other object has.
const HIDDEN_CLASS = 22 * WORD;

const nameCounts = new HashCounter();

/** Three words an entry, with a third of them or more left free. */
function sizeOfHashTable(entries: number): number {
  return 8 * WORD + 3 * WORD * 2 ** Math.ceil(Math.log2(Math.max(4, 1.5 * entries)));
}

function sizeOfCollection(entries: number, wordsEach: number): number {
  return 9 * WORD + wordsEach * WORD * 2 ** Math.ceil(Math.log2(Math.max(4, entries)));
}

/** Nothing for names that recur, as V8 has one copy of each. */
export function sizeOfNames(names: readonly string[]): number {
  if (names.length <= MAX_FAST_FIELDS && nameCounts.count(hashOfNames(names, 1))) return 0;
  let bytes = 0;
  for (const name of names) bytes += sizeOfText(name);
  return bytes;
}

function isIndex(name: string): boolean {
  return startsWithDigit(name) && String(Number(name) >>> 0) === name;
}

function sizeOfFields(object: object): number {
  const keys = Object.keys(object);
  // Indexes come first, and are stored apart from names.
  let indexes = 0;
  while (indexes < keys.length && isIndex(keys[indexes])) indexes++;
  const names = indexes === 0 ? keys : keys.slice(indexes);
  const nameBytes = sizeOfNames(names);
  const bytes = OBJECT_HEADER + nameBytes + (indexes === 0 ? 0 : sizeOfHashTable(indexes));
  if (names.length > MAX_FAST_FIELDS) return bytes + sizeOfHashTable(names.length);
  return bytes + WORD * (names.length || SPARE_FIELDS) + (nameBytes && HIDDEN_CLASS * names.length);
}

/** Without the values that it holds. */
function sizeOfBuiltIn(value: object): number {
  if (isMap(value)) return sizeOfCollection(value.size, 3.5);
  if (isSet(value)) return sizeOfCollection(value.size, 2.5);
  if (isAnyArrayBuffer(value)) return ARRAY_BUFFER + value.byteLength;
  // Each match changes its `lastIndex`, so readers must never share it. Infinity keeps it out of
  // the heap tier.
  if (isRegExp(value) && (value.global || value.sticky)) return Infinity;
  if (isRegExp(value)) return 3 * OTHER_BUILT_IN + sizeOfText(value.source);
  return OTHER_BUILT_IN + sizeOfFields(value);
}

/** A safe estimate of the heap that any decoded value keeps alive, with the bytes of its buffers. */
export function weigh(root: unknown): number {
  if (typeof root !== 'object' || root === null) return sizeOfPrimitive(root);
  const objects = new Set<object>().add(root);
  const primitives = new PrimitiveTally();
  let bytes = 0;
  const add = (members: Iterable<unknown>): void => {
    for (const member of members) {
      if (typeof member === 'object' && member !== null) objects.add(member);
      else primitives.add(member);
    }
  };
  // A Set's iterator reaches what is added meanwhile.
  for (const object of objects) {
    if (object instanceof Date) {
      bytes += DATE;
    } else if (ArrayBuffer.isView(object)) {
      bytes += VIEW;
      objects.add(object.buffer);
    } else if (Array.isArray(object)) {
      const items = Object.values(object);
      bytes += sizeOfArray(items.length);
      if (items.length !== object.length) bytes += sizeOfHashTable(items.length);
      add(items);
    } else if (isPlainObject(object)) {
      bytes += sizeOfFields(object);
      add(Object.values(object));
    } else if (isBoxedPrimitive(object)) {
      bytes += OTHER_BUILT_IN + sizeOfPrimitive(object.valueOf());
    } else {
      bytes += sizeOfBuiltIn(object);
      add(isNativeError(object) ? [] : Object.values(object));
      add(membersOf(object));
      add(webExtraOf(object)?.[3] ?? []);
    }
  }
  return bytes + primitives.bytes;
}
