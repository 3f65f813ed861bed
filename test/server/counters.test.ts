// INCR and its family, which are one step in the engine.
import { randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import { native } from '../../dist/addon/index.js';
import { addInteger } from '../../dist/cache/internals.js';
import { idsOf } from '../../dist/cache/store.js';
import { openCache, range } from '../support/caches';
import { clientOf, launch, serve } from './support';

const SAFE = 2n ** 53n - 1n;
const [LOWEST, HIGHEST] = [-(2n ** 63n), 2n ** 63n - 1n];
const EDGES = [0n, 1n, SAFE, SAFE + 1n, HIGHEST].flatMap((edge) => [edge, -edge]).concat(LOWEST);

const isSafe = (integer) => integer >= -SAFE && integer <= SAFE;
const storedFormOf = (integer) => (isSafe(integer) ? Number(integer) : String(integer));

test('the engine adds every pair of edges exactly, in each form, or leaves the value', () => {
  const cache = openCache();
  for (const start of EDGES) {
    for (const form of [storedFormOf(start), String(start), Buffer.from(String(start))]) {
      for (const step of EDGES) {
        const sum = start + step;
        const expected =
          sum < LOWEST || sum > HIGHEST
            ? [undefined, form]
            : [isSafe(sum) ? Number(sum) : sum, storedFormOf(sum)];
        cache.set('n', form);
        const result = addInteger(cache, 'n', isSafe(step) ? Number(step) : step);
        expect([result, cache.get('n')], `${start} + ${step}`).toEqual(expected);
      }
    }
  }
  expect(() => addInteger(cache, 'n', HIGHEST + 1n)).toThrow();
});

test('a value that is no integer is refused and left alone', async () => {
  const { cache, call } = await serve();
  const texts = ['', '-', '-0', '00', '01', '-01', '+1', ' 1', '1 ', '1\0', '1.0', '1e3', '\u3131'];
  const tooLarge = [String(HIGHEST + 1n), String(LOWEST - 1n), '1'.repeat(9000), 1e19, 2n ** 63n];
  for (const value of [...texts, ...tooLarge, 0.5, NaN, Infinity, true, null, [1], new Date(0)]) {
    cache.set('n', value);
    expect([await call('INCR', 'n'), cache.get('n')]).toEqual([
      '-ERR value is not an integer or out of range',
      value,
    ]);
  }
  cache.set('n', new Map());
  expect(await call('INCR', 'n')).toMatch(/^-WRONGTYPE/);
  cache.set('n', String(LOWEST));
  expect(await call('DECR', 'n')).toBe('-ERR increment or decrement would overflow');
});

test("Node's bigints and large numbers count as the text that a client reads", async () => {
  const { cache, call } = await serve();
  cache.setMany(Object.entries({ a: 5n, b: HIGHEST - 1n, c: 1e18 }));
  const sums = [6n, HIGHEST, 10n ** 18n + 1n];
  for (const [at, key] of [...'abc'].entries())
    expect([BigInt(await call('INCR', key)), cache.get(key)]).toEqual([
      sums[at],
      storedFormOf(sums[at]),
    ]);
});

test("a counter keeps its deadline and tags, and a new one has the store's lifetime", async () => {
  const { cache, call } = await serve({ ttl: 500_000 });
  cache.set('n', '1', { ttl: 100_000, tags: ['t'] }).set('lasting', 1, { ttl: Infinity });
  const deadline = await call('PEXPIRETIME', 'n');
  for (const step of [1n, SAFE, -SAFE]) await call('INCRBY', 'n', step);
  expect([cache.get('n'), await call('PEXPIRETIME', 'n')]).toEqual([2, deadline]);
  expect([await call('INCR', 'lasting'), await call('TTL', 'lasting')]).toEqual([2, -1]);
  cache.deleteTags(['t']);
  expect(await call('DECR', 'n')).toBe(-1);
  expect(await call('TTL', 'n')).toBeCloseTo(500, -2);
});

test('each increment counts as one hit or miss, even if it is refused', async () => {
  const { cache, call } = await serve();
  cache.set('text', 'a');
  for (const key of ['n', 'n', 'text']) await call('INCR', key);
  expect(cache.stats()).toMatchObject({ hits: 2, misses: 1 });
});

test('the engine reads counters in a compressed slow tier', () => {
  const cache = openCache({
    slow: { size: '16MiB', compress: true },
    background: false,
    placement: 'naive',
  });
  const values = { number: 5, text: '5', long: String(LOWEST), compressed: '1'.repeat(500) };
  cache.setMany(Object.entries(values), { tags: ['t'] });
  const areSlow = () =>
    Object.keys(values).every((key) => native.locate(...idsOf(cache), key).tier === 'slow');
  for (let count = 0; count < 25_000 && !areSlow(); count++) {
    cache.set(`filler${count}`, 'x'.repeat(500)).get(`filler${count}`);
    if (count % 100 === 0) cache.maintain();
  }
  expect(areSlow()).toBe(true);
  const sums = Object.keys(values).map((key) => addInteger(cache, key, 1));
  expect(sums).toEqual([6, 6, LOWEST + 1n, undefined]);
  expect(cache.getMany(Object.keys(values))).toEqual([
    6,
    6,
    String(LOWEST + 1n),
    values.compressed,
  ]);
});

test('two processes lose no increment while a counter turns from a number into text', async () => {
  const [name, count] = [randomUUID(), 3000];
  const cache = openCache({ name });
  const servers = await Promise.all(range(2).map(() => launch(name, '--port', '0')));
  cache.set('n', Number(SAFE) - count);
  const replies = servers
    .map(({ address }) => clientOf(address))
    .flatMap(({ call }) => range(count).map(() => call('INCR', 'n')));
  expect(new Set(await Promise.all(replies)).size).toBe(2 * count);
  expect(cache.get('n')).toBe(String(SAFE + BigInt(count)));
});
