import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { native } from '../../dist/addon/index.js';
import { idsOf } from '../../dist/cache/store.js';
import { openCache, range } from '../support/caches';
import { temporaryFolder } from '../support/processes';
import { withTrueChecksums } from './checksums';
import { COMPACT_SAMPLES, SAMPLES } from './samples';

const record = (id) => ({
  identifier: id,
  [`optionalField${id % 20}`]: `text ${id}`,
  shippingAddress: { streetAndNumber: 'à\u00e0\u00ff', countryOfResidence: '日本' },
});

async function saved(cache) {
  const path = join(temporaryFolder(), 'snapshot');
  await cache.save(path);
  return path;
}

function fillTable(cache, place) {
  for (const at of range(8192)) place(idsOf(cache)[0], Buffer.from(`other ${at}`), 2 ** 20);
  return cache;
}

test('the version 2 file opens whole', async () => {
  const cache = openCache().set('mine', { other: 'shape' });
  await cache.load(join(import.meta.dirname, 'fixtures', 'version-2.snapshot'));
  cache.delete('mine');
  expect(new Map(cache.entries())).toEqual(new Map([...SAMPLES, ...COMPACT_SAMPLES]));
});

test.each([
  ['no shapes', (cache) => cache],
  ['other shapes', (cache) => cache.set('mine', { other: { shapes: 1 } })],
  ['no room for a write’s shapes', (cache) => fillTable(cache, native.offerShape)],
  ['no room for any shape', (cache) => fillTable(cache, native.adoptShape)],
])('objects load into a cache with %s, and pass on from there', async (_, prepare) => {
  const values = new Map([...COMPACT_SAMPLES, ...range(100).map((id) => [`${id}`, record(id)])]);
  const [target, next] = [prepare(openCache()), openCache()];
  await target.load(await saved(openCache().setMany(values)));
  await next.load(await saved(target));
  for (const cache of [target, next])
    for (const [key, value] of values) expect(cache.get(key)).toStrictEqual(value);
});

test('a full cache fits into one whose writes have filled its table, as into a new one', async () => {
  const options = { fast: '8MiB', background: false };
  const source = openCache(options);
  for (let id = 0; id < 200_000; id++) source.set(`${id}`, record(id));
  expect(source.size).toBeLessThan(200_000);
  const path = await saved(source);
  const [fresh, used] = [openCache(options), fillTable(openCache(options), native.offerShape)];
  await Promise.all([fresh.load(path), used.load(path)]);
  expect(used.size).toBe(fresh.size);
  expect(used.size / source.size).toBeGreaterThan(0.95);
});

test('a snapshot names each shape once, and none that only deleted entries had', async () => {
  const cache = openCache().set('gone', { 'ada@example.org': 1 });
  cache.delete('gone');
  for (const id of range(100)) cache.set(`${id}`, record(id));
  const text = readFileSync(await saved(cache), 'latin1');
  expect([text.split('streetAndNumber').length - 1, text.includes('ada@')]).toEqual([1, false]);
});

test('a file whose entries lack their shapes is refused', async () => {
  const path = await saved(openCache().set('key', { field: 1 }));
  const file = readFileSync(path);
  // The shape's number, its length and three bytes come before the name.
  file[file.indexOf('field') - 7] = 9;
  writeFileSync(path, withTrueChecksums(file));
  await expect(openCache().load(path)).rejects.toThrow(/an entry has an unknown shape/);
});
