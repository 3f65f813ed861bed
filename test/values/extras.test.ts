import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Deserializer } from 'node:v8';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readStructured, writeStructured } from '../../dist/values/structured.js';
import { openCache } from '../support/caches';
import { temporaryFolder } from '../support/processes';

const HREF = 'https://example.org/a?b=1#c';
const roundTrip = (value) => openCache().set('key', value).get('key');
const failure = () => Object.assign(new RangeError('too far'), { code: 'E_FAR', at: { km: 5n } });

const HOLDERS: [wrap: (inner) => unknown, unwrap: (outer) => unknown][] = [
  [(inner) => ({ inner }), (outer) => outer.inner],
  [(inner) => ({ ['__proto__']: inner }), (outer) => Object.values(outer)[0]],
  [(inner) => [0, inner], (outer) => outer[1]],
  [(inner) => new Map([[1, inner]]), (outer) => outer.get(1)],
  [(inner) => new Map().set(0, 0).set(inner, 1).set(2, 2), (outer) => [...outer.keys()][1]],
  [(inner) => new Set([0, inner, 2]), (outer) => [...outer][1]],
  [(cause) => new Error('outer', { cause }), (outer) => outer.cause],
  [(inner) => Object.assign(new Error('outer'), { inner }), (outer) => outer.inner],
  [(inner) => new AggregateError([inner]), (outer) => outer.errors[0]],
];

test.each([
  ['a URL', () => new URL(HREF), (url) => url.href],
  ['URLSearchParams', () => new URLSearchParams('a=1&a=2&b=%26'), String],
  ['Headers', () => new Headers({ etag: '"1"' }), (headers) => [...headers]],
  ['a DOMException', () => new DOMException('late', 'TimeoutError'), (e) => [e.code, e.stack]],
  ['an Error with fields', failure, (error) => [error.message, error.stack, { ...error }]],
])('%s comes back whole, at any depth', (_, make, stateOf) => {
  const cache = openCache();
  const holds = fc.property(fc.array(fc.constantFrom(...HOLDERS)), (holders) => {
    const original = make();
    const value = holders.reduceRight((inner, [wrap]) => wrap(inner), original as unknown);
    const copy = holders.reduce((outer, [, open]) => open(outer), cache.set('k', value).get('k'));
    expect(copy).toBeInstanceOf(original.constructor);
    expect(stateOf(copy)).toEqual(stateOf(original));
  });
  fc.assert(holds, { seed: 1, examples: [[[]]] });
});

test('shared references and cycles pass through URLs and the fields of errors', () => {
  const link = new URL(HREF);
  const value: any = { link, error: Object.assign(new Error(), { link }) };
  value.error.owner = value;
  const copy = roundTrip(value);
  expect(copy.error.link).toBe(copy.link);
  expect(copy.error.owner).toBe(copy);
});

test('a URL that a getter makes anew each time is kept', () => {
  const copy = roundTrip({
    get links() {
      return [new URL(HREF)];
    },
  });
  expect(copy.links[0].href).toBe(HREF);
});

test('an error keeps its name, and which fields are enumerable', () => {
  class HttpError extends Error {
    status = 404;
  }
  HttpError.prototype.name = 'HttpError';
  const copy = roundTrip(Object.defineProperty(new HttpError(), 'hidden', { value: 1 }));
  expect([copy.name, copy.hidden, { ...copy }]).toEqual(['HttpError', 1, { status: 404 }]);
  expect(roundTrip(new AggregateError([]))).toBeInstanceOf(AggregateError);
});

test('an error of the system keeps its code and path', () => {
  expect.assertions(1);
  try {
    readFileSync(join(temporaryFolder(), 'absent'));
  } catch (error) {
    expect({ ...roundTrip(error) }).toEqual({ ...error, code: 'ENOENT' });
  }
});

test('a long chain of errors is kept', () => {
  let error: any = failure();
  for (let link = 0; link < 5000; link++) error = Object.assign(new Error(), { previous: error });
  let copy = openCache({ fast: '64MiB' }).set('key', error).get('key');
  while (copy.previous) copy = copy.previous;
  expect(copy.code).toBe('E_FAR');
});

test('a snapshot keeps them', async () => {
  const path = join(temporaryFolder(), 'snapshot');
  await openCache()
    .set('key', [new URL(HREF), failure()])
    .save(path);
  const cache = openCache();
  await cache.load(path);
  expect([cache.get('key')[0].href, cache.get('key')[1].code]).toEqual([HREF, 'E_FAR']);
});

test('a reader that knows nothing of extras gets the rest', () => {
  const reader = new Deserializer(writeStructured({ link: new URL(HREF), error: failure(), n: 1 }));
  reader.readHeader();
  expect(reader.readValue()).toEqual({ link: {}, error: new RangeError('too far'), n: 1 });
});

test('bytes without extras are read and written as in version 1', () => {
  const bytes = Buffer.from('ff0f6f22046c696e6b6f7b002201755f7b02', 'hex');
  expect(readStructured(bytes)).toStrictEqual({ link: {}, u: undefined });
  expect(writeStructured({ link: {}, u: undefined }).subarray(2)).toEqual(bytes.subarray(2));
});

test.each([Error, RangeError, TypeError, AggregateError])(
  'an error keeps its built-in class under any name, case %#',
  (Base: any) => {
    for (const name of ['ValidationError', 'SyntaxError', 'AggregateError', 'Error']) {
      class Inherits extends Base {}
      Inherits.prototype.name = name;
      for (const error of [new Inherits([]), Object.assign(new Base([]), { name })]) {
        const copy = roundTrip({ error }).error;
        expect(Object.getPrototypeOf(copy)).toBe(Base.prototype);
        expect([copy.name, { ...copy }]).toEqual([name, { ...error }]);
      }
    }
  },
);
