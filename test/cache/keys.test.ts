import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { openCache, range } from '../support/caches';
import { KEY_CALLS } from '../support/calls';
import { expectRefusal } from '../support/errors';

function expectAllDistinct(cache, keys) {
  keys.forEach((key, index) => cache.set(key, index));
  expect(cache.getMany(keys)).toEqual(range(keys.length));
  expect([...cache.keys()].sort()).toEqual(keys.toSorted());
  cache.verify();
}

test('the empty string is a key', () => {
  const cache = openCache();
  expect(cache.has('')).toBe(false);
  expectAllDistinct(cache, ['']);
  expect(cache.delete('')).toBe(true);
  expect(cache.size).toBe(0);
});

test.each([
  [
    'lone surrogates',
    ['\ud800', '\ud801', '\udc00', '\ufffd', '?', '\ud800\udc00', '\udc00\ud800'],
  ],
  ['NUL characters', ['', '\0', '\0\0', 'a', 'a\0', 'a\0b', 'a\0c', '\0a']],
  [
    'the same bytes in other encodings',
    ['é', 'Ã©', 'e\u0301', 'é\0', '\u6261', 'ab', '\u0161', 'a'],
  ],
  ["the names of an object's properties", ['__proto__', 'constructor', 'toString', 'size']],
])('keeps apart %s', (_, keys) => {
  expectAllDistinct(openCache(), keys);
});

test('keeps apart keys that differ in one place, at any length', () => {
  const keys = range(70).flatMap((length) =>
    range(length).map((at) => `${'k'.repeat(at)}x`.padEnd(length, 'k')),
  );
  expectAllDistinct(openCache(), keys);
});

test('any sequence of UTF-16 code units is a key of its own', () => {
  const cache = openCache();
  const edges = [0, 0x7f, 0x80, 0xff, 0x100, 0x7ff, 0x800, 0xd800, 0xdbff, 0xdc00, 0xdfff, 0xffff];
  const unit = fc
    .oneof(fc.constantFrom(...edges), fc.nat(0xffff))
    .map((code) => String.fromCharCode(code));
  fc.assert(
    fc.property(fc.uniqueArray(fc.string({ unit, maxLength: 20, size: 'max' })), (keys) => {
      cache.clear();
      expectAllDistinct(cache, keys);
    }),
    { seed: 1 },
  );
});

describe.each([
  ['ASCII', 'k'],
  ['two-byte characters', 'é'],
  ['three-byte characters', '€'],
  ['surrogate pairs', '😀'],
  ['lone surrogates', '\ud800'],
])('a key of %s', (_, character) => {
  const width = Buffer.byteLength(character);
  const longest = character.repeat(Math.floor(65_535 / width)) + 'k'.repeat(65_535 % width);

  test('may take 65,535 bytes of UTF-8', () => {
    expect(Buffer.byteLength(longest)).toBe(65_535);
    expectAllDistinct(openCache(), [longest, `${longest.slice(0, -1)}!`]);
  });

  test('is refused at one byte more', () => {
    const cache = openCache();
    for (const call of Object.values(KEY_CALLS)) {
      const error = expectRefusal(() => call(cache, `${longest}k`), 'KEY_TOO_LONG', RangeError);
      expect(error.message).toMatch(/65,?535/);
    }
    expect(cache.size).toBe(0);
  });
});

test.each(Object.entries(KEY_CALLS))('%s refuses a key that is no string', (_, call) => {
  const cache = openCache();
  for (const key of [undefined, null, 7, 7n, Symbol(), {}, ['k'], Buffer.from('k'), Object('k')]) {
    expectRefusal(() => call(cache, key), 'INVALID_KEY', TypeError);
  }
  expect(cache.size).toBe(0);
});
