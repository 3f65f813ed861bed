import { expect, test } from 'vitest';
import { KIB, expectConsistent, noise, range } from '../support/caches';
import { phrases } from '../support/phrases.cjs';
import { until } from '../support/time';
import { openCompressing, ratioOf } from './support';

const BYTES = 1000;
const COUNT = 12_000;
const DICTIONARY_BYTES = 64 * KIB;

function write(store, dialect, count = COUNT) {
  for (const number of range(count)) store.set(`key:${number}`, phrases(dialect, number, BYTES));
}

const wrongNumbers = (store, dialect) =>
  range(COUNT).filter(
    (number) => !store.peek(`key:${number}`)?.equals(phrases(dialect, number, BYTES)),
  );

test.each([false, true])(
  'a dictionary is learned and renewed, background: %s',
  async (background) => {
    const cache = openCompressing({ background });
    for (const dialect of [1, 2, 3]) {
      let rounds = 0;
      await until(() => {
        write(cache, dialect);
        rounds++;
        expect(ratioOf(cache)).toBeGreaterThan(4);
      });
      if (!background) expect(rounds).toBeLessThanOrEqual(3);
      expect(wrongNumbers(cache, dialect)).toEqual([]);
      expectConsistent(cache);
    }
  },
);

test('entries keep their dictionary after it is replaced', () => {
  const cache = openCompressing();
  write(cache, 1);
  write(cache, 1);
  const { overhead } = cache.stats().slow!;
  for (const number of range(COUNT)) cache.set(`new:${number}`, phrases(2, number, BYTES));
  cache.maintain();
  expect(cache.stats().slow!.overhead).toBeGreaterThan(overhead + DICTIONARY_BYTES / 2);
  expect(wrongNumbers(cache, 1)).toEqual([]);
});

test.each(['clear', 'drop'])('a dictionary counts in the tier until a %s', async (method) => {
  const cache = openCompressing({ background: true });
  const overhead = () => cache.stats().slow!.overhead;
  const empty = overhead();
  const tenant = cache.tenant('pages');
  write(tenant, 1);
  await until(() => expect(overhead()).toBeGreaterThan(empty + DICTIONARY_BYTES / 2));
  tenant[method]();
  await until(() => expect(overhead()).toBeLessThan(empty + DICTIONARY_BYTES / 2));
  expectConsistent(cache);
});

test("a tenant gains nothing from another's dictionary", () => {
  const cache = openCompressing();
  const small = cache.tenant('small');
  write(cache, 1);
  write(small, 1, 300);
  write(cache, 1);
  write(cache, 1);
  const { bytes, fastBytes, entries } = cache.stats().tenants.small;
  expect(ratioOf(cache)).toBeGreaterThan(3);
  expect(entries).toBe(300);
  expect(fastBytes).toBeLessThan(bytes / 2);
  expect(bytes).toBeGreaterThan(300 * BYTES);
});

test('random bytes are stored plain, and compression resumes after them', () => {
  const cache = openCompressing();
  for (const number of range(COUNT)) cache.set(`key:${number}`, noise(BYTES, number + 1));
  expect(ratioOf(cache)).toBe(1);
  expect(cache.peek('key:0')).toEqual(noise(BYTES, 1));
  for (const number of range(COUNT)) cache.set(`key:${number}`, Buffer.alloc(BYTES));
  expect(ratioOf(cache)).toBeGreaterThan(4);
  expectConsistent(cache);
});
