import { readdirSync, readlinkSync, statSync, symlinkSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { expectConsistent, fill, keysIn, lostKeys, openCache, range } from '../support/caches';
import { temporaryFolder, uniqueName } from '../support/processes';
import { lacksLinks } from '../support/systems';
import { SAMPLES, TAGGED_SAMPLES } from './samples';

async function copy(source, options = {}) {
  const path = join(temporaryFolder(), 'snapshot');
  await source.save(path);
  const target = openCache(options);
  await target.load(path);
  expectConsistent(target);
  return target;
}

test('the version 1 file opens whole', async () => {
  const cache = openCache();
  await cache.load(join(import.meta.dirname, 'fixtures', 'version-1.snapshot'));
  expect(new Map(cache.entries())).toEqual(SAMPLES);
  const pages = cache.tenant('pages');
  expect([...pages.entries()]).toEqual([['until 2100', 'page']]);
  expect(Date.now() + pages.remainingTtl('until 2100')).toBeCloseTo(Date.UTC(2100, 0), -3);
  expect(pages.stats().missCost).toBe(2.5);
});

test.each([...new Set([...TAGGED_SAMPLES.values()].flat())])(
  'the version 2 file has its order and its tags, case %#',
  async (tag) => {
    const cache = openCache();
    await cache.load(join(import.meta.dirname, 'fixtures', 'version-2.snapshot'));
    const sorted = cache.tenant('sorted');
    const keys = [...TAGGED_SAMPLES.keys()];
    expect([...sorted.entries({ from: '' })]).toEqual(keys.map((key) => [key, { key }]));
    sorted.deleteTags([tag]);
    expect([...sorted.keys()]).toEqual(
      keys.filter((key) => !TAGGED_SAMPLES.get(key).includes(tag)),
    );
  },
);

test('values, deadlines and tenants pass to a cache of another shape', async () => {
  const source = openCache({ fast: '16MiB' }).setMany(SAMPLES);
  source.set('huge', Buffer.alloc(3_000_000, 7));
  source.tenant('pages', { ttl: 50_000, max: '1MiB' }).set('kept', 1).set('brief', 1, { ttl: 1 });
  source.tenant('empty');
  await sleep(5);
  const target = await copy(source, { slow: '64MiB', name: uniqueName(), policy: 'gdsf' });
  expect(target.get('huge').equals(source.get('huge'))).toBe(true);
  target.delete('huge');
  expect(new Map(target.entries())).toEqual(SAMPLES);
  expect(Object.keys(target.stats().tenants)).toEqual(['default', 'pages', 'empty']);
  const pages = target.tenant('pages');
  expect([...pages.keys()]).toEqual(['kept']);
  expect(pages.remainingTtl('kept')).toBeCloseTo(source.tenant('pages').remainingTtl('kept'), -2);
  expect(pages.set('new', 1).remainingTtl('new')).toBeLessThanOrEqual(50_000);
  expect(pages.stats().budget).toBeLessThanOrEqual(2 ** 20);
});

test('time passes for an entry while it is in the file', async () => {
  const path = join(temporaryFolder(), 'snapshot');
  await openCache().set('key', 1, { ttl: 150 }).save(path);
  await sleep(200);
  const cache = openCache();
  await cache.load(path);
  expect(cache.size).toBe(0);
});

test.each([true, false])('a full cache loads into its like, background %s', async (background) => {
  const source = openCache({ fast: '16MiB', background });
  fill(source, { count: 100_000 });
  if (background) source.maintain();
  expect((await copy(source, { fast: '16MiB', background })).size).toBe(source.size);
});

test.each([{}, { fast: '64MiB', maxEntries: 3000 }])(
  'a smaller cache keeps the hottest: %o',
  async (options) => {
    const source = openCache({ fast: '64MiB' });
    const hot = fill(source, { count: 2000, prefix: 'hot:' });
    range(8).forEach(() => source.getMany(hot));
    fill(source, { count: 100_000 });
    const target = await copy(source, options);
    expect(lostKeys(target, hot)).toEqual([]);
    expect(target.size).toBeGreaterThanOrEqual(options.maxEntries ?? 9000);
  },
);

test('the hottest start in the fast tier', async () => {
  const source = openCache({ fast: '64MiB' });
  const hot = fill(source, { count: 60_000 }).filter((_, at) => at % 20 === 0);
  range(3).forEach(() => source.getMany(hot));
  expect(keysIn('slow', await copy(source, { slow: '64MiB' }), hot)).toEqual([]);
});

test('a cache too small for a minimum or a value loads the rest', async () => {
  const source = openCache({ fast: '64MiB' }).set('huge', Buffer.alloc(8_000_000));
  source.tenant('large', { min: '32MiB' }).set('key', 1);
  const target = await copy(source);
  expect([target.has('huge'), target.tenant('large').get('key')]).toEqual([false, 1]);
});

test.each([
  [undefined, 'saved'],
  [{ overwrite: false }, 'newer'],
])('load with %o leaves the %s value', async (options, value) => {
  const path = join(temporaryFolder(), 'snapshot');
  const cache = openCache().set('key', 'saved');
  await cache.save(path);
  await cache.set('key', 'newer').set('other', 1).load(path, options);
  expect(cache.getMany(['key', 'other'])).toEqual([value, 1]);
});

test('the cache serves during a save, which has every key that stayed', async () => {
  const source = openCache({ fast: '64MiB' });
  const keys = fill(source, { count: 50_000 });
  let turns = 0;
  const timer = setInterval(
    () => turns++ < 50 && fill(source, { count: 1000, prefix: `${turns}:` }),
    0,
  );
  const target = await copy(source, { fast: '64MiB' }).finally(() => clearInterval(timer));
  expect(turns).toBeGreaterThan(2);
  expect(lostKeys(target, keys)).toEqual([]);
});

test.skipIf(lacksLinks('the mode of a snapshot, and a link to it'))(
  'only its owner can read the file, a link to it stays a link, and nothing else is left',
  async () => {
    const folder = temporaryFolder();
    const [file, link] = ['file', 'link'].map((name) => join(folder, name));
    const cache = openCache();
    symlinkSync(file, link);
    await Promise.all([cache.set('key', 1).save(link), cache.save(file)]);
    expect([statSync(file).mode & 0o777, readlinkSync(link), readdirSync(folder)]).toEqual([
      0o600,
      file,
      ['file', 'link'],
    ]);
  },
);

test('a save replaces a file that a reader has open for a while, and leaves nothing else', async () => {
  const folder = temporaryFolder();
  const path = join(folder, 'snapshot');
  await openCache().set('earlier', 1).save(path);
  const reader = await open(path);
  await Promise.all([
    openCache().set('later', 1).save(path),
    sleep(500).then(() => reader.close()),
  ]);
  const cache = openCache();
  await cache.load(path);
  expect([[...cache.keys()], readdirSync(folder)]).toEqual([['later'], ['snapshot']]);
});

test('of two saves to one path, the later one stands', async () => {
  const path = join(temporaryFolder(), 'snapshot');
  const large = openCache({ fast: '64MiB' });
  fill(large, { count: 200, bytes: 200_000 });
  await Promise.all([large.save(path), openCache().set('later', 1).save(path)]);
  const cache = openCache();
  await cache.load(path);
  expect([...cache.keys()]).toEqual(['later']);
});
