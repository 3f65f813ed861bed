import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { openCache, range } from '../support/caches';
import { WRITE_CALLS } from '../support/calls';
import { expectRefusal } from '../support/errors';

const roundTrip = (value) => openCache().set('key', value).get('key');

test.each([
  ['the empty string', ''],
  ['Latin-1', String.fromCharCode(...range(256))],
  ['wide characters', 'añb€c😀'],
  ['one wide character after many narrow ones', `${'a'.repeat(99)}\u0100`],
  ['lone surrogates', '\udc00a\ud800'],
  ['a string that looks like a number', '12'],
  ...[0, -0, 0.1, NaN, -Infinity, 2 ** 53, Number.MIN_VALUE].map((n) => [`the number ${n}`, n]),
  ['null', null],
  ['false', false],
  ['a bigint', -(2n ** 100n)],
  ['an empty Buffer', Buffer.alloc(0)],
  ['a Buffer', Buffer.from(range(256))],
  ['part of a Buffer', Buffer.from('abcdef').subarray(2, 4)],
  ['a Uint8Array', Uint8Array.of(1, 2, 3)],
  ['part of a Float64Array', Float64Array.of(1.5, -0, NaN).subarray(1)],
  ['a BigInt64Array', BigInt64Array.of(-1n)],
  ['an ArrayBuffer', Uint8Array.of(1, 2).buffer],
  ['a DataView', new DataView(Uint8Array.of(1, 2).buffer)],
  ['a Date', new Date(86_400_000)],
  ['a RegExp', /a+/giu],
  ['an Error', new RangeError('too far')],
  ['a Map', new Map([[{ id: 1 }, new Set([2])]])],
  ['a sparse array', Object.assign(new Array(3), { 1: 'only' })],
  ['a nested object', { a: [undefined, { when: new Date(0), bytes: Buffer.from('x') }] }],
])('%s comes back as it went in', (_, value) => {
  expect(roundTrip(value)).toStrictEqual(value);
});

test('cycles and shared references survive', () => {
  const shared = {};
  const value: any = { first: shared, second: shared };
  value.self = value;
  const copy = roundTrip(value);
  expect(copy.self).toBe(copy);
  expect(copy.first).toBe(copy.second);
});

test('any cloneable value comes back equal, from every kind of read', () => {
  const cache = openCache();
  const anything = fc.anything({
    withBigInt: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    stringUnit: 'binary',
  });
  fc.assert(
    fc.property(anything, (value) => {
      fc.pre(value !== undefined);
      cache.set('key', value);
      const reads = [cache.get('key'), cache.peek('key'), ...cache.getMany(['key'])];
      expect(reads).toEqual([value, value, value]);
      expect([...cache.entries()]).toEqual([['key', value]]);
    }),
    { seed: 2 },
  );
});

test('a string takes one byte a character if all are Latin-1, and two otherwise', () => {
  const bytesFor = (value) => openCache().set('key', value).stats().fast.bytes;
  expect(bytesFor('ÿ'.repeat(1000))).toBe(bytesFor(Buffer.alloc(1000)));
  expect(bytesFor('ÿ'.repeat(999) + '€')).toBe(bytesFor(Buffer.alloc(2000)));
});

describe.each([10, 5000, 300_000])('a value of %i bytes is a copy', (length) => {
  const kinds = [
    ['Buffer', () => Buffer.alloc(length, 1)],
    ['Uint8Array', () => new Uint8Array(length).fill(1)],
  ] as const;
  const isIntact = (bytes) => Buffer.alloc(length, 1).equals(bytes);

  test.each(kinds)('changing a %s that went in or came out leaves the entry alone', (_, make) => {
    const original = make();
    const cache = openCache().set('key', original);
    original.fill(2);
    cache.get('key').fill(3);
    expect(isIntact(cache.get('key'))).toBe(true);
  });

  test.each(kinds)(
    'a %s that came out outlasts other reads, its entry and the cache',
    (_, make) => {
      const cache = openCache().set('key', make());
      const read = cache.get('key');
      cache.set('key', make().fill(2)).get('key');
      expect(isIntact(read)).toBe(true);
      cache.close();
      expect(isIntact(read)).toBe(true);
    },
  );
});

test.each(Object.entries(WRITE_CALLS))('%s refuses what cannot be cloned', (_, write) => {
  const cache = openCache().set('old', 'kept');
  const refused = [undefined, () => 1, Symbol(), { run() {} }, [Symbol()], new WeakMap()];
  for (const value of [...refused, Promise.resolve(), new SharedArrayBuffer(4)]) {
    expectRefusal(() => write(cache, 'old', value), 'INVALID_VALUE', TypeError);
    expectRefusal(() => write(cache, 'new', value), 'INVALID_VALUE', TypeError);
  }
  expect([...cache.entries()]).toEqual([['old', 'kept']]);
});
