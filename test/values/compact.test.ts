import { execFileSync } from 'node:child_process';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { idsOf } from '../../dist/cache/store.js';
import { CompactCodec } from '../../dist/values/compact/index.js';
import { openCache, range } from '../support/caches';
import { seededRandom } from '../support/workloads';

const codecOf = (cache = openCache()) => new CompactCodec(idsOf(cache)[0]);
const bytesOf = (codec, value) => Buffer.from(codec.encode(value));
const decode = (codec, bytes) => codec.decode(bytes, bytes.length);
const roundTrip = (codec, value) => decode(codec, bytesOf(codec, value));
const nested = (depth, leaf) => range(depth - 1).reduce((inner) => [inner], leaf);
const run = (flags, script) =>
  String(execFileSync(process.execPath, [...flags, '-e', script])).trim();

/** Shows what `toEqual` overlooks: the order of keys, holes and prototypes. */
function outline(value) {
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  const prototypes = [Object.prototype, Array.prototype];
  return [
    prototypes.indexOf(Object.getPrototypeOf(value)),
    Object.entries(value).map(([name, field]) => [name, outline(field)]),
  ];
}

const NAMES = [
  ...['__proto__', 'constructor', 'toString', 'toJSON', '', '0', '7', '1000', '4294967295', '-1'],
  ...['a', 'é', '名', '\ud800', '\u2028', '\\', '"', '`${globalThis.ran=1}`', '*/', 'source'],
  '":globalThis.ran=1,"',
  '\\":globalThis.ran=1}//',
];

test('plain data comes back as structuredClone gives it', () => {
  const unit = fc.integer({ min: 0, max: 0xffff }).map((code) => String.fromCharCode(code));
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(
        fc.string({ unit, maxLength: 80, size: 'max' }),
        fc.string({ unit: fc.constantFrom('a', 'ÿ', '\0'), maxLength: 300, size: 'max' }),
        fc.string(),
        fc.double(),
        fc.integer(),
        fc.integer().map((cents) => cents / 100),
        fc.integer({ min: -100, max: 70_000 }).map((cents) => cents / 100),
        fc.constantFrom(null, undefined, true, false, -0, 47, 48, 65_535, 65_536, 2 ** 31, 1e-9),
        fc.date(),
      ),
      fc.array(tie('value'), { maxLength: 18 }),
      fc.dictionary(fc.oneof(fc.string(), fc.constantFrom(...NAMES)), tie('value'), {
        noNullPrototype: true,
      }),
    ),
  }));
  const cache = openCache();
  const [writer, reader] = [codecOf(cache), codecOf(cache)];
  const holds = fc.property(value, (data) => {
    // The shapes are new at first, then placed, and at last compiled.
    const copies = range(20).map(() => decode(reader, bytesOf(writer, data)));
    for (const copy of [copies[0], copies[3], copies[19]])
      expect(outline(copy)).toEqual(outline(structuredClone(data)));
  });
  fc.assert(holds, { seed: 1, numRuns: 1000 });
});

test('no field name runs as code', () => {
  const codec = codecOf();
  for (const name of NAMES) {
    const value = { first: 1, [name]: { polluted: true } };
    for (let read = 0; read < 20; read++)
      expect(outline(roundTrip(codec, value))).toEqual(outline(value));
  }
  expect('ran' in globalThis).toBe(false);
});

test('long texts and arrays, and the deepest nesting, come back', () => {
  const codec = codecOf();
  const texts = ['é'.repeat(400_000), '日\udc00'.repeat(70_000), ...range(300).map(String)];
  for (const value of [texts, range(70_000), nested(64, { 1: 1 }), nested(64, { a: 1 })])
    expect(roundTrip(codec, value)).toEqual(value);
});

const shared = {};
const cycle: any = {};
cycle.self = cycle;
test.each(
  [
    [shared, shared],
    [shared, ...range(100).map(() => ({})), shared],
    cycle,
    new (class Point {})(),
    new (class List extends Array {})(),
    Object.create(Array.prototype),
    Object.create(Date.prototype),
    { inner: new Proxy({}, {}) },
    new Array(2 ** 32 - 1),
    Object.assign([], { 1: 'after a hole', named: 1 }),
    Object.assign([1], { named: 2 }),
    nested(65, {}),
    { toJSON: () => 1 },
    { big: 1n },
    { map: new Map() },
    { bytes: Buffer.alloc(1) },
    {
      get throws() {
        throw new Error();
      },
    },
    {
      get deletes() {
        return delete this.later;
      },
      later: 1,
    },
  ].map((value) => [value]),
)('what would not come back is left to other codecs, case %#', (value) => {
  expect(codecOf().encode(value)).toBeUndefined();
});

test('a getter may encode another value', () => {
  const codec = codecOf();
  const value = {
    before: 'kept',
    get inner() {
      return roundTrip(codec, { other: 'x'.repeat(5000) }).other.length;
    },
  };
  expect(roundTrip(codec, value)).toEqual({ before: 'kept', inner: 5000 });
});

test('the data of another realm comes back in this one', () => {
  const copy = roundTrip(codecOf(), runInNewContext('({ list: [new Date(5)] })'));
  expect(outline(copy)).toEqual(outline({ list: [new Date(5)] }));
});

test('damaged bytes give a value or an error that says so', () => {
  const codec = codecOf();
  const value = {
    id: 70_000,
    at: new Date(1),
    list: range(20),
    名: ['語', { 5: 'x'.repeat(130) }],
  };
  const good = bytesOf(codec, value);
  for (const length of range(good.length))
    expect(() => codec.decode(good, length)).toThrow(/is damaged/);
  const random = seededRandom(1);
  const outcomes = new Set();
  for (let round = 0; round < 20_000; round++) {
    const bytes = Buffer.from(good);
    for (let left = 1 + (round % 3); left > 0; left--)
      bytes[Math.floor(random() * 60)] = random() * 256;
    try {
      decode(codec, bytes);
      outcomes.add('a value');
    } catch (error) {
      outcomes.add(error.code);
    }
  }
  expect([...outcomes].sort()).toEqual(['ERR_TIERCACHE_INVALID_VALUE', 'a value']);
  const [hugeArray, endlessNesting] = [Buffer.from('cdc5ffffff7f', 'hex'), Buffer.alloc(1e5, 0xb1)];
  for (const bytes of [hugeArray, endlessNesting])
    expect(() => decode(codec, bytes)).toThrow(/is damaged/);
});

test('dictionaries leave room for a real shape, even when each is written again and again', () => {
  const codec = codecOf();
  for (let id = 0; id < 20_000; id++)
    for (let again = 0; again < 3; again++) codec.encode({ [`session:${id}`]: true });
  const lengths = range(10).map(() => codec.encode({ aRealField: 1 }).length);
  expect(lengths.at(-1)).toBe(3);
});

test('the same calls give the same bytes', () => {
  const [first, second] = range(2).map(() => {
    const codec = codecOf(openCache({ background: false }));
    return range(5000).map((id) => bytesOf(codec, { [`f${(id * id) % 701}`]: id }).toString('hex'));
  });
  expect(first).toEqual(second);
});

const OPEN = `const cache = new (require('tiercache').TierCache)();
  const { CompactCodec } = require('./dist/values/compact');
  const codec = new CompactCodec(require('./dist/cache/store').idsOf(cache)[0]);
  const copyOf = (value) => {
    const bytes = Buffer.from(codec.encode(value));
    return codec.decode(bytes, bytes.length);
  };`;

test('it works with no generated code, and with frozen prototypes', () => {
  const text = '{"toString":1,"__proto__":{"5":1,"valueOf":2,"__proto__":3}}';
  const script = `${OPEN} Object.freeze(Object.prototype);
    for (let read = 0; read < 40; read++) copyOf(JSON.parse('${text}'));
    console.log(JSON.stringify(copyOf(JSON.parse('${text}'))));`;
  expect(run(['--disallow-code-generation-from-strings'], script)).toBe(text);
});

test('a string that is kept holds on to little, and Latin-1 takes a byte a character', () => {
  const script = `${OPEN} const kept = [];
    const used = () => (gc(), process.memoryUsage().heapUsed);
    const before = used();
    const filler = Array(100).fill('f'.repeat(100));
    for (let id = 0; id < 4000; id++)
      kept.push(copyOf(['日本', 'twenty characters ...', ...filler])[1], copyOf(('日' + 'é'.repeat(1000)).slice(1)));
    console.log((used() - before) / 4000, kept.length);`;
  expect(parseFloat(run(['--expose-gc'], script))).toBeLessThan(1600);
});
