import { expect, test } from 'vitest';
import {
  MIB,
  expectConsistent,
  fill,
  lostKeys,
  openCache,
  range,
  valueFor,
} from '../support/caches';
import { runScript } from '../support/child';
import { expectRefusal } from '../support/errors';
import { temporaryFolder, uniqueName } from '../support/processes';
import { isWindows, keepsNamedMemory, skips } from '../support/systems';
import { seededRandom } from '../support/workloads';

test('a cache that grew holds more, and loses nothing', () => {
  const file = skips(isWindows, 'growing a tier in a file', 'Windows cannot extend a mapped file')
    ? undefined
    : `${temporaryFolder()}/slow`;
  const cache = openCache({ slow: { size: '4MiB', file } });
  const keys = fill(cache, { count: 10_000 });
  cache.resize({ fast: '16MiB', slow: '64MiB' });
  const more = fill(cache, { count: 150_000, prefix: 'more:' });
  expect(lostKeys(cache, [...keys, ...more])).toEqual([]);
  expectConsistent(cache);
});

test('a fast tier that shrinks demotes, and evicts nothing while there is room', () => {
  const cache = openCache({ fast: '32MiB', slow: '64MiB' });
  const keys = fill(cache, { count: 80_000 });
  cache.resize({ fast: '4MiB' });
  expect(lostKeys(cache, keys)).toEqual([]);
  expectConsistent(cache);
});

test('shrinking keeps the entries in use', () => {
  const cache = openCache({ fast: '32MiB' });
  const hot = fill(cache, { count: 60_000 }).filter((_, at) => at % 30 === 0);
  range(5).forEach(() => cache.getMany(hot));
  cache.resize({ fast: '4MiB' });
  expect(lostKeys(cache, hot).length).toBeLessThan(hot.length / 20);
  expect(cache.stats().fast.bytes).toBeGreaterThan(2.5 * MIB);
});

const names = keepsNamedMemory('the memory of a named cache that shrinks') ? [] : [uniqueName()];

test.each([undefined, ...names])('shrinking gives the memory back, case %#', async (name) => {
  const freed = await runScript(`
    const cache = new TierCache({ fast: '128MiB', slow: '128MiB', name: ${JSON.stringify(name)} });
    for (let key = 0, value = Buffer.alloc(3000); key < 100_000; key++) cache.set(String(key), value);
    const before = process.memoryUsage.rss();
    cache.resize({ fast: '8MiB', slow: '8MiB' });
    report(before - process.memoryUsage.rss());`);
  expect(freed).toBeGreaterThan(225 * MIB);
});

test('any run of resizes leaves every value whole', () => {
  const random = seededRandom(3);
  const cache = openCache({ fast: '64MiB', slow: '8MiB' });
  const stores = [cache, cache.tenant('other')];
  const bytesOf = (number) => (number % 500 === 0 ? 100_000 : number % 700);
  for (let round = 0; round < 20; round++) {
    for (let step = 0; step < 20_000; step++) {
      const number = Math.floor(random() * 100_000);
      const [store, value] = [stores[number % 2], valueFor(number, bytesOf(number))];
      if ((store.get(String(number)) ?? value) !== value) expect.unreachable(`${number} is torn`);
      store.set(String(number), value);
    }
    cache.resize({ fast: (4 + random() ** 3 * 40) * MIB, slow: (4 + random() ** 3 * 40) * MIB });
    expectConsistent(cache);
  }
});

test.each([
  [{ fast: '1MiB' }, 'INVALID_SIZE'],
  [{ fast: '32MiB', slow: '8MiB' }, 'INVALID_SIZE'],
  [{ fast: '1000TiB' }, 'NO_MEMORY'],
  [{ fast: '4MiB' }, 'INVALID_BOUNDS'],
  [{ size: '8MiB' }, 'INVALID_OPTION'],
])('resize(%o) is refused and changes nothing', (sizes, code) => {
  const cache = openCache({ fast: '16MiB' });
  cache.tenant('kept', { min: '8MiB' });
  expectRefusal(() => cache.resize(sizes), code);
  expect(cache.stats().fast.capacity).toBe(16 * MIB);
});
