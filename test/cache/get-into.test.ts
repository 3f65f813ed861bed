import { describe, expect, test } from 'vitest';
import { noise, openCache } from '../support/caches';
import { expectRefusal } from '../support/errors';

const UNTOUCHED = 0xaa;
const isUntouched = (bytes) => Buffer.alloc(bytes.length, UNTOUCHED).equals(bytes);

describe.each([
  ['a Buffer', noise(100)],
  ['a chained Buffer', noise(700_000)],
  ['an ASCII string', 'plain text'],
  ['a Latin-1 string, as UTF-8', 'déjà vu'],
  ['a wide string, as UTF-8', '€ and 😀'],
])('%s', (_, value) => {
  const bytes = Buffer.from(value);

  test.each([0, 5])('is copied to the start of a view with %i bytes to spare', (spare) => {
    const whole = Buffer.alloc(bytes.length + 16, UNTOUCHED);
    const target = new Uint8Array(whole.buffer, whole.byteOffset + 3, bytes.length + spare);
    expect(openCache().set('key', value).getInto('key', target)).toBe(bytes.length);
    expect(whole.subarray(3, 3 + bytes.length).equals(bytes)).toBe(true);
    expect(isUntouched(whole.subarray(0, 3))).toBe(true);
    expect(isUntouched(whole.subarray(3 + bytes.length))).toBe(true);
  });

  test('gives only its length when the target is one byte short', () => {
    const target = Buffer.alloc(bytes.length - 1, UNTOUCHED);
    expect(openCache().set('key', value).getInto('key', target)).toBe(bytes.length);
    expect(isUntouched(target)).toBe(true);
  });
});

test('a miss is -1 and an empty value is 0', () => {
  const cache = openCache().set('empty', Buffer.alloc(0));
  const target = Buffer.alloc(4, UNTOUCHED);
  expect(cache.getInto('missing', target)).toBe(-1);
  expect(cache.getInto('empty', target)).toBe(0);
  expect(cache.getInto('empty', new Uint8Array(0))).toBe(0);
  expect(isUntouched(target)).toBe(true);
  expect(cache.stats()).toMatchObject({ hits: 2, misses: 1 });
});

test('the target may be shared memory', () => {
  const target = new Uint8Array(new SharedArrayBuffer(3));
  const cache = openCache()
    .set('bytes', Buffer.of(1, 2, 3))
    .set('text', 'abc');
  expect([cache.getInto('bytes', target), ...target]).toEqual([3, 1, 2, 3]);
  expect([cache.getInto('text', target), ...target]).toEqual([3, 97, 98, 99]);
});

test.each([[7], [{ a: 1 }]])('the value %o is refused, and nothing is copied', (value) => {
  const cache = openCache().set('key', value);
  const target = Buffer.alloc(64, UNTOUCHED);
  expectRefusal(() => cache.getInto('key', target), 'INVALID_VALUE', TypeError);
  expect(isUntouched(target)).toBe(true);
});

test('a target that is no Uint8Array is refused', () => {
  const cache = openCache().set('key', Buffer.of(1));
  for (const target of [undefined, null, 'text', [0], new ArrayBuffer(8), new Uint16Array(8)]) {
    expectRefusal(() => cache.getInto('key', target), 'INVALID_ARGUMENT', TypeError);
  }
});
