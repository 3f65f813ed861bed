import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { freezeDeeply, makeTemplate, weigh } from '../../dist/values/heap-entries/index.js';

const FOLDER = join(import.meta.dirname, '../../dist/values/heap-entries');
// Enough values of one layout for it to get code.
const OFTEN = 20;

/** In a new process, where no layout has code yet. */
function runAlone(source, ...flags) {
  const script = `
    const assert = require('node:assert');
    const { freezeDeeply, makeTemplate, weigh } = require(${JSON.stringify(FOLDER)});
    const { countClasses } = require(${JSON.stringify(join(FOLDER, 'generated-classes.js'))});
    console.log(JSON.stringify((() => { ${source} })()));`;
  return JSON.parse(execFileSync(process.execPath, [...flags, '-e', script], { encoding: 'utf8' }));
}

/** Everything that tells two trees apart, with the order of fields. Gathers their objects. */
function outline(value, objects) {
  if (typeof value !== 'object' || value === null) return value;
  objects.push(value);
  if (value instanceof Date) return ['date', value.getTime()];
  return [
    [Object.prototype, Array.prototype].indexOf(Object.getPrototypeOf(value)),
    ...Reflect.ownKeys(value).map((name) => {
      const field = Object.getOwnPropertyDescriptor(value, name);
      return [name, { ...field, value: outline(field.value, objects) }];
    }),
  ];
}

function expectExactCopies(value) {
  const objects = [];
  const expected = outline(structuredClone(value), objects);
  const templates = Array.from({ length: OFTEN }, () => makeTemplate(structuredClone(value)));
  // The first has no code until it has been copied many times.
  const copies = [templates[0].copy(), templates[0].copy()];
  for (let step = 0; step < 100; step++) templates[0].copy();
  copies.push(templates[0].copy(), templates.at(-1).copy(), templates.at(-1).copy());
  for (const copy of copies) expect(outline(copy, objects)).toEqual(expected);
  expect(new Set(objects).size).toBe(objects.length);
}

describe('copies', () => {
  test('of names that look like code keep them as text', () => {
    const run = 'globalThis.ran = true';
    const names = [
      `":(${run}),"`,
      `':(${run}),'`,
      `\\":(${run})}//`,
      `\${${run}}`,
      '\n\u2028',
      '\ud800',
      '*/',
      '',
    ];
    for (const name of names) expectExactCopies({ [name]: 1, next: { [name]: [name] } });
    expect(globalThis.ran).toBeUndefined();
  });

  test('are exact and share no object', () => {
    const name = fc.oneof(
      fc.constantFrom('a', 'b', 'f0', 'copy', 'constructor', '__proto__', '0', '7', '-1', '01'),
      fc.string({ unit: 'binary', maxLength: 4 }),
    );
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.oneof(
          fc.string({ unit: 'binary' }),
          fc.integer(),
          fc.double(),
          fc.bigInt(),
          fc.date(),
          fc.constantFrom(-0, NaN, null, undefined, true),
        ),
        fc.array(fc.oneof(fc.double(), fc.constant(-0)), { maxLength: 6 }),
        fc.array(tie('value'), { maxLength: 5 }),
        fc.array(fc.tuple(name, tie('value')), { maxLength: 5 }).map(Object.fromEntries),
      ),
    }));
    fc.assert(fc.property(value, expectExactCopies), { seed: 1, numRuns: 200 });
  });

  test.each([
    ['objects', (inner) => ({ inner })],
    ['arrays', (inner) => [inner]],
  ])('reach through 1,000 levels of %s', (_, wrap) => {
    let value = 1;
    for (let level = 0; level < 1000; level++) value = wrap(value);
    const text = JSON.stringify(value);
    expect(JSON.stringify(makeTemplate(JSON.parse(text)).copy())).toBe(text);
    expect(JSON.stringify(freezeDeeply(value))).toBe(text);
    expect(weigh(value)).toBeGreaterThanOrEqual(32_000);
  });

  test.each([
    [[], 2],
    [['--disallow-code-generation-from-strings'], 0],
  ])('call no setter of Object.prototype, with flags %j', (flags, shapes) => {
    const source = `
      const text = '{"trap":[{"trap":1},{"7":2}],"f0":[1,2,3,4,5,6,7,8],"fixed":-1.5}';
      const names = ['trap', 'f0', 'value', 'get', '7'];
      let calls = 0;
      for (const name of names)
        Object.defineProperty(Object.prototype, name, { __proto__: null, set() { calls++; }, configurable: true });
      Object.defineProperty(Object.prototype, 'fixed', { __proto__: null, value: 0 });
      let wrong = 0;
      for (let step = 0; step < ${OFTEN}; step++)
        if (JSON.stringify(makeTemplate(JSON.parse(text)).copy()) !== text) wrong++;
      for (const name of names) delete Object.prototype[name];
      return { calls, wrong, shapes: countClasses() };`;
    expect(runAlone(source, ...flags)).toEqual({ calls: 0, wrong: 0, shapes });
  });
});

test('dictionaries get no code, and the code for records is bounded', () => {
  const source = `
    for (let round = 0; round < 10; round++)
      for (let id = 0; id < 10000; id++) makeTemplate({ ['user' + id]: 1, ['user' + 7 * id]: 2 });
    for (let step = 0; step < 100; step++) makeTemplate({ 17: 1, 40: 2 });
    const hot = makeTemplate({ ann: 1, bob: 2 });
    for (let step = 0; step < 10000; step++) hot.copy();
    const ofDictionaries = countClasses();
    for (let id = 0; id < 1000; id++)
      for (let step = 0; step < 40; step++)
        assert.deepStrictEqual(makeTemplate({ ['field' + id]: step }).copy(), { ['field' + id]: step });
    return [ofDictionaries, countClasses()];`;
  expect(runAlone(source)).toEqual([0, 512]);
});

describe('freezeDeeply', () => {
  test('reaches through collections, causes, named fields and cycles', () => {
    const inner = Array.from({ length: 8 }, () => ({ list: [{}] }));
    const sparse = Object.assign([], { 4e9: inner[0], named: inner[1] });
    const value: any = {
      sparse,
      map: new Map([[inner[2], inner[3]]]),
      set: new Set([inner[4]]),
      error: new Error('Failed', { cause: inner[5] }),
      errors: Object.assign(new AggregateError([inner[6]]), { details: inner[7] }),
      foreign: runInNewContext('({})'),
      bytes: Buffer.alloc(4),
    };
    value.map.set('map', value.map);
    value.self = value;
    expect(freezeDeeply(value)).toBe(value);
    for (const object of [value, sparse, value.foreign, ...inner.map(({ list }) => list[0])])
      expect(Object.isFrozen(object)).toBe(true);
    expect(weigh(value)).toBeLessThan(20_000);
  });

  test.each([
    ['a long array once', [], 1],
    ['a wide object a few times', {}, 4],
  ])('walks %s, though its members refer back', (_, members, most) => {
    let walks = 0;
    const kids = new Proxy(members, {
      preventExtensions: (target) => (walks++, Reflect.preventExtensions(target)),
    });
    const root = { kids };
    for (let at = 0; at < 200; at++) members[at] = { parent: root };
    freezeDeeply(root);
    expect(walks).toBeLessThanOrEqual(most);
    expect([root, kids, ...Object.values(members)].every(Object.isFrozen)).toBe(true);
  });

  test('leaves an instance of a class whole', () => {
    const counter = new (class {
      counts = [0];
    })();
    freezeDeeply({ counter });
    expect([counter, counter.counts].map(Object.isFrozen)).toEqual([false, false]);
  });
});

test("the text of the web's classes has its weight", () => {
  const text = 'x'.repeat(100_000);
  const values = [new URL(`a:${text}`), new URLSearchParams({ text }), new Headers({ text })];
  for (const value of values) expect(weigh({ value })).toBeGreaterThan(text.length);
});

describe('estimates lie close to the real heap', () => {
  const dictionary = (size) =>
    `Object.fromEntries(Array.from({ length: ${size} }, (_, at) => ['name-' + id + '-' + at, at]))`;
  const PLAIN = {
    records: `{ id, name: 'Customer number ' + id, score: id + 0.5, tags: ['a long tag ' + id],
      address: { street: id + ' Long Street', floor: 3 }, lines: [{ count: 1 }, { count: 2 }] }`,
    'wide text': `{ title: '東京'.repeat(50) + id, body: 'é'.repeat(300) + id }`,
    fractions: 'Array.from({ length: 100 }, (_, at) => id + at + 0.5)',
    'small dictionaries': dictionary(10),
    'large dictionaries': dictionary(200),
    'numbers as names': `Object.fromEntries(Array.from({ length: 20 }, (_, at) => [5000 * (20 * id + at), at]))`,
  };
  const RICH = {
    dates: '[new Date(1e12 + id), new Date(2e12 + id)]',
    collections: `[new Map(Array.from({ length: 20 }, (_, at) => [at, 'a long value ' + id + at])), new Set([1, 2, 3, 4, 5])]`,
    bytes: '{ id, bytes: new ArrayBuffer(2000) }',
  };
  const JSON_TRIP = 'JSON.parse(JSON.stringify(value))';

  function expectClose(sample, decode, keep, estimate) {
    const source = `
      const make = (id) => { const value = ${sample}; const decoded = ${decode}; return ${keep}; };
      const used = () => { gc(); gc(); const { heapUsed, arrayBuffers } = process.memoryUsage(); return heapUsed + arrayBuffers; };
      const fill = () => {
        globalThis.held = [];
        let bytes = 0;
        for (let id = 0; bytes < 3e6; id++) { const kept = make(id); held.push(kept); bytes += ${estimate}; }
        return bytes;
      };
      const bytes = fill();
      used();
      const whileHeld = used();
      held.fill(null);
      return bytes / (whileHeld - used());`;
    const ratio = runAlone(source, '--expose-gc', '--single-threaded');
    expect(ratio).toBeGreaterThan(0.9);
    expect(ratio).toBeLessThan(1.5);
  }

  test.each(Object.keys(PLAIN))('for %s', (name) => {
    expectClose(PLAIN[name], JSON_TRIP, 'makeTemplate(decoded)', 'kept.bytes');
    expectClose(PLAIN[name], JSON_TRIP, 'freezeDeeply(decoded)', 'weigh(kept)');
  });

  test.each(Object.keys(RICH))('for %s', (name) => {
    expectClose(RICH[name], 'structuredClone(value)', 'freezeDeeply(decoded)', 'weigh(kept)');
  });
});
