import { expect, test } from 'vitest';
import { MIB, openCache, range } from '../support/caches';
import { expectRefusal } from '../support/errors';

test('getMany answers in order, with undefined for each miss', () => {
  const cache = openCache().set('a', 'text').set('b', Buffer.of(1)).set('c', Buffer.of(2));
  expect(cache.getMany(['c', 'missing', 'a', 'b', 'a'])).toStrictEqual([
    Buffer.of(2),
    undefined,
    'text',
    Buffer.of(1),
    'text',
  ]);
  expect(cache.getMany([])).toEqual([]);
  expect(cache.stats()).toMatchObject({ hits: 4, misses: 1 });
});

test('setMany takes any iterable, and the last of equal keys wins', () => {
  const cache = openCache();
  expect(cache.setMany(new Map([['a', 1]]))).toBe(cache);
  cache.setMany(range(3).map((index) => ['b', index] as const)).setMany([]);
  expect(Object.fromEntries(cache.entries())).toEqual({ a: 1, b: 2 });
});

test('setMany gives its ttl to every entry', () => {
  const cache = openCache().setMany(Object.entries({ a: 1, b: 'two' }), { ttl: 60_000 });
  for (const key of ['a', 'b']) expect(cache.remainingTtl(key)).toBeCloseTo(60_000, -4);
});

test('setMany copies a Buffer that a generator fills again', () => {
  function* entries() {
    const reused = Buffer.alloc(1);
    for (const index of range(3)) yield [`key:${index}`, reused.fill(index)] as const;
  }
  const values = openCache().setMany(entries()).getMany(['key:0', 'key:1', 'key:2']);
  expect(values).toEqual([Buffer.of(0), Buffer.of(1), Buffer.of(2)]);
});

test.each([
  ['INVALID_KEY', [7, 'value']],
  ['KEY_TOO_LONG', ['k'.repeat(65_536), 'value']],
  ['INVALID_VALUE', ['key', undefined]],
  ['VALUE_TOO_LARGE', ['key', Buffer.alloc(MIB + 1)]],
  ['INVALID_ARGUMENT', 'kv'],
])('setMany stores nothing when its last entry is %s', (code, last) => {
  const cache = openCache().set('old', 'kept');
  const entries: any = [...Object.entries({ old: 'changed', new: 'added' }), last];
  expectRefusal(() => cache.setMany(entries), code);
  expect([...cache.entries()]).toEqual([['old', 'kept']]);
});

test('setMany stores nothing when its iterator throws', () => {
  function* entries() {
    yield ['key', 'value'] as const;
    throw new Error('source failed');
  }
  const cache = openCache();
  expect(() => cache.setMany(entries())).toThrow('source failed');
  expect(cache.size).toBe(0);
});

test.each([[undefined], [null], [7], ['ab'], [{ length: 1 }]])('%o is no batch', (batch: any) => {
  const cache = openCache();
  expectRefusal(() => cache.getMany(batch), 'INVALID_ARGUMENT', TypeError);
  expectRefusal(() => cache.setMany(batch), 'INVALID_ARGUMENT', TypeError);
});

test.each([1, 3, 16, 17, 100])(
  'getMany of %i keys, short and long, gives what get gives',
  (length) => {
    const cache = openCache();
    const keys = Array.from({ length }, (_, at) => `${at}:`.padEnd(at * 2, at % 7 ? 'k' : 'é'));
    keys.forEach((key, at) => at % 3 && cache.set(key, at % 2 ? key : { at }));
    expect(cache.getMany(keys)).toEqual(keys.map((key) => cache.peek(key)));
  },
);
