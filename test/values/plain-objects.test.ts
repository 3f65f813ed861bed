import fc from 'fast-check';
import { expect, test } from 'vitest';
import { writeJson } from '../../dist/values/json.js';
import { openCache } from '../support/caches';

const roundTrip = (value) => openCache().set('key', value).get('key');

test('plain data with dates takes the fast path, and comes back the same', () => {
  const cache = openCache();
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(
        fc.string({ unit: 'binary' }),
        fc.integer(),
        fc.boolean(),
        fc.constant(null),
        fc.date({ noInvalidDate: true }),
      ),
      fc.array(tie('value')),
      fc.dictionary(
        fc.oneof(fc.string(), fc.constantFrom('__proto__', 'toJSON', '0')),
        tie('value'),
        { noNullPrototype: true },
      ),
    ),
  }));
  const holds = fc.property(value, (data) => {
    expect(writeJson(data)).toBeDefined();
    expect(cache.set('key', data).get('key')).toEqual(structuredClone(data));
  });
  fc.assert(holds, { seed: 1, numRuns: 500 });
});

test.each(
  [
    { missing: undefined },
    [NaN, Infinity],
    { zero: -0 },
    Object.assign([], { 2: 'after holes' }),
    Object.assign([1], { named: 2 }),
    { big: 1n },
    { bytes: Buffer.from('x'), pattern: /x/ },
    { invalid: new Date(NaN) },
    { lone: '\ud800', wide: '日本'.repeat(40_000) },
  ].map((value) => [value]),
)('what JSON would change is kept, case %#', (value) => {
  expect(roundTrip(value)).toStrictEqual(value);
});

test.each([0, 100])('an object reached twice stays one, after %i others', (others) => {
  const shared = { id: 1 };
  const copy = roundTrip([...Array.from({ length: others }, () => ({})), shared, shared]);
  expect(copy.at(-1)).toBe(copy.at(-2));
});

test('a toJSON of its own, hidden or inherited, is not obeyed', () => {
  const hidden = Object.defineProperty({ id: 1 }, 'toJSON', { value: () => 'changed' });
  const inherited = Object.assign(Object.create({ toJSON: () => 'changed' }), { id: 1 });
  expect([roundTrip(hidden), roundTrip(inherited)]).toEqual([{ id: 1 }, { id: 1 }]);
});
