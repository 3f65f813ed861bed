import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import {
  MIB,
  expectConsistent,
  fill,
  keysIn,
  lostKeys,
  noise,
  openCache,
  tierOf,
  valueFor,
} from '../support/caches';
import { expectRefusal } from '../support/errors';
import { startPeerOn, uniqueName } from '../support/processes';
import { SLOW, demote, openCompressing, ratioOf } from './support';

const TEXT = valueFor('text', 3000);

test('every kind and length of value survives compression and decompression', () => {
  const cache = openCompressing();
  const values: unknown[] = [1.5, true, null, 7n, new Date(5), new Map([[TEXT, TEXT]])];
  for (const length of [0, 1, 15, 31, 32, 33, 400, 2047, 2048, 5000, 100_000]) {
    const text = valueFor(length, length);
    const chained = noise(length / 2).toString('hex');
    values.push(text, `日${text}`, Buffer.from(text), { text }, chained, noise(length));
  }
  const keys = values.map((_, at) => `value:${at}`);
  keys.forEach((key, at) => cache.set(key, values[at]));
  const wrongKeys = (read) => keys.filter((key, at) => !isDeepStrictEqual(read(key), values[at]));
  demote(cache, keys);
  expect(wrongKeys((key) => cache.peek(key))).toEqual([]);
  expect(wrongKeys((key) => cache.get(key))).toEqual([]);
  cache.maintain();
  expect(keysIn('fast', cache, keys).length).toBeGreaterThan(keys.length / 2);
  expect(wrongKeys((key) => cache.get(key))).toEqual([]);
  expectConsistent(cache);
});

test.each([
  [4 * MIB, true],
  [4 * MIB + 1, false],
])('a value of %i bytes is whole, and is compressed: %s', (length, isCompressed) => {
  const cache = openCompressing({ slow: { ...SLOW, size: '64MiB' } });
  const value = Buffer.alloc(length, noise(1001));
  expect(cache.set('large', value).get('large').equals(value)).toBe(true);
  const target = Buffer.alloc(length);
  expect(cache.getInto('large', target)).toBe(length);
  expect(target.equals(value)).toBe(true);
  expect(ratioOf(cache) > 2).toBe(isCompressed);
  expectConsistent(cache);
});

test('tags and order hold for compressed entries', () => {
  const cache = openCompressing({ ordered: true });
  for (const name of 'cab') cache.set(`k:${name}`, name + TEXT, { tags: [name, 'all'] });
  demote(cache, ['k:a', 'k:b', 'k:c']);
  cache.deleteTags(['b']);
  expect([...cache.entries({ prefix: 'k:' })]).toEqual([
    ['k:a', `a${TEXT}`],
    ['k:c', `c${TEXT}`],
  ]);
  cache.get('k:a');
  cache.maintain();
  expect(tierOf(cache, 'k:a')).toBe('fast');
  cache.deleteTags(['all']);
  expect([...cache.keys({ prefix: 'k:' })]).toEqual([]);
  expectConsistent(cache);
});

test('lifetimes, touch, update, increment and fetch work on compressed entries', async () => {
  let time = 0;
  const cache = openCompressing({ now: () => time });
  cache.set('brief', TEXT, { ttl: 100 }).set('touched', TEXT).set('updated', TEXT);
  cache.set('count', 41, { tags: ['numbers'] });
  await cache.fetch('fetched', () => TEXT);
  demote(cache, ['brief', 'touched', 'updated', 'count', 'fetched']);

  expect(cache.remainingTtl('brief')).toBe(100);
  expect(cache.touch('touched', { ttl: 200 })).toBe(true);
  cache.update('updated', (text) => `${text}!`);
  expect(cache.get('updated')).toBe(`${TEXT}!`);
  expect(cache.increment('count')).toBe(42);
  expect(await cache.fetch('fetched', () => 'loaded again')).toBe(TEXT);
  time = 150;
  expect(cache.getMany(['brief', 'touched'])).toEqual([undefined, TEXT]);
  time = 250;
  expect(cache.get('touched')).toBeUndefined();
  expectConsistent(cache);
});

test('the heap tier never serves a value that was replaced while it was compressed', () => {
  const cache = openCompressing({ heap: '1MiB', copy: false });
  for (const version of [1, 2, 3]) {
    const values = { text: version + TEXT, object: { version, TEXT } };
    cache.setMany(Object.entries(values));
    for (const isDemoted of [false, true]) {
      if (isDemoted) demote(cache, Object.keys(values));
      for (let read = 0; read < 50; read++)
        expect({ text: cache.get('text'), object: cache.get('object') }).toEqual(values);
      cache.maintain();
    }
    expect(cache.get('object')).toBe(cache.get('object'));
  }
});

test('resizing keeps the entries that fit once compressed', () => {
  const cache = openCompressing({ fast: '16MiB' });
  const keys = fill(cache, { count: 10_000, bytes: 2000 });
  for (const size of ['4MiB', '16MiB']) {
    cache.resize({ fast: size, slow: size });
    cache.maintain();
    expect(lostKeys(cache, keys, 2000)).toEqual([]);
    expectConsistent(cache);
  }
});

test('a tier in a file compresses', () => {
  const folder = fs.mkdtempSync(join(tmpdir(), 'tiercache-'));
  onTestFinished(() => fs.rmSync(folder, { recursive: true }));
  const cache = openCompressing({ slow: { ...SLOW, file: join(folder, 'tier') } });
  expect(lostKeys(cache, fill(cache, { count: 10_000, bytes: 3000 }), 3000)).toEqual([]);
  expect(ratioOf(cache)).toBeGreaterThan(5);
});

test('another process reads what was compressed', async () => {
  const name = uniqueName();
  const cache = openCompressing({ name });
  demote(cache.set('key', TEXT), ['key']);
  const peer = await startPeerOn({ name });
  expect(await peer.run(({ cache }) => cache.get('key'))).toBe(TEXT);
});

test.each([true, false])(
  'max stays exact as promotions decompress, background: %s',
  (background) => {
    const cache = openCompressing({ background, shards: 2 });
    const capped = cache.tenant('capped', { max: MIB });
    const keys: string[] = [];
    for (let round = 0; round < 6; round++) {
      keys.push(...fill(capped, { count: 200, bytes: 3000, prefix: `${round}:` }));
      fill(cache, { count: 3000, bytes: 3000 });
    }
    const before = cache.stats();
    expect(before.tenants.capped.entries * 3000).toBeGreaterThan(2 * MIB);
    for (const key of keys) {
      expect([undefined, valueFor(key, 3000)]).toContain(capped.get(key));
      cache.maintain();
      expect(cache.stats().tenants.capped.bytes).toBeLessThanOrEqual(MIB);
    }
    expect(cache.stats().promotions - before.promotions).toBeGreaterThan(200);
    expectConsistent(cache);
  },
);

test('a value that is within max only while compressed stays compressed, and evicts nothing', () => {
  const cache = openCompressing({ fast: '8MiB' });
  const capped = cache.tenant('capped');
  capped.set('large', valueFor('large', 900_000));
  for (let round = 0; tierOf(capped, 'large') === 'fast'; round++)
    fill(cache, { count: 1000, bytes: 3000, prefix: `${round}:` });
  cache.tenant('capped', { max: MIB / 2 });
  const keys = fill(capped, { count: 100 });
  capped.get('large');
  cache.maintain();
  expect(lostKeys(capped, keys)).toEqual([]);
  expect(lostKeys(capped, ['large'], 900_000)).toEqual([]);
});

test.each(['yes', 1, null])('compress: %j is refused', (compress) => {
  const open = () => openCache({ slow: { ...SLOW, compress } });
  expect(expectRefusal(open, 'INVALID_OPTION').message).toContain('slow.compress');
});

test('the fast tier cannot compress', () => {
  expect(() => openCache({ fast: SLOW })).toThrow('compress');
});

test.each([true, false])('a named cache with compress: %s refuses the other', (compress) => {
  const name = uniqueName();
  openCache({ name, slow: { ...SLOW, compress } });
  const open = () => openCache({ name, slow: { ...SLOW, compress: !compress } });
  expect(expectRefusal(open, 'MISMATCH').message).toContain('slow.compress');
  expect('uncompressedBytes' in openCache({ name, slow: SLOW.size }).stats().slow!).toBe(compress);
});
