// A large clear leaves its entries in memory for a while. No call may be able to tell.
import { Keyv } from 'keyv';
import { KeyvTierCache } from 'tiercache/keyv';
import { describe, expect, test } from 'vitest';
import { probeLocks } from '../../dist/cache/inspect.js';
import { expectConsistent, fill, lostKeys, openCache, range } from '../support/caches';
import { temporaryFolder } from '../support/processes';

describe.each([
  ['no mover', { background: false }],
  ['no mover and four shards', { background: false, shards: 4 }],
  ['a mover and two tiers', { fast: '8MiB', slow: '24MiB' }],
])('with %s', (_, options) => {
  const open = () => openCache({ fast: '32MiB', ...options });

  test('cleared entries are gone at once from every call and count', async () => {
    const cache = open();
    const other = cache.tenant('other');
    const kept = fill(other, { count: 100 });
    const keys = fill(cache, { count: 60_000, ttl: 3_600_000 });
    cache.clear();

    expect(cache.stats()).toMatchObject({ entries: 100, deletes: 60_000, inserts: 60_100 });
    expect(cache.stats().tenants.default).toMatchObject({ entries: 0, bytes: 0 });
    expect([cache.size, cache.delete(keys[0]), cache.add(keys[1], 1)]).toEqual([0, false, true]);
    expect([cache.increment(keys[2]), cache.deletePrefix('key:3')]).toEqual([1, 0]);
    expect(keys.filter((key) => cache.has(key))).toEqual([keys[1], keys[2]]);
    expect([...cache.keys()].sort()).toEqual([keys[1], keys[2]]);
    expectConsistent(cache);

    const [path, copy] = [`${temporaryFolder()}/snapshot`, openCache()];
    await cache.save(path);
    await copy.load(path);
    expect([copy.stats().entries, lostKeys(other, kept)]).toEqual([102, []]);
  });

  test('the memory of cleared entries is used before anything is evicted', async () => {
    const cache = open();
    const path = `${temporaryFolder()}/snapshot`;
    for (const bytes of [300, 300, 1000, 40_000]) {
      cache.clear();
      const keys = fill(cache, { count: Math.floor(22e6 / (bytes + 50)), bytes });
      expect(lostKeys(cache, keys, bytes)).toEqual([]);
    }
    const { size } = cache;
    await cache.save(path);
    cache.clear();
    await cache.load(path);
    expect(cache.stats()).toMatchObject({ entries: size, evictions: 0 });
    expectConsistent(cache);
  });

  test('a dropped tenant is gone at once, and its name and pool serve again', () => {
    const cache = open();
    for (let round = 0; round < 12; round++) {
      const tenant = cache.tenant('pages', { min: '16MiB' });
      expect([tenant.size, tenant.get('key:1')]).toEqual([0, undefined]);
      fill(tenant, { count: 10_000 });
      tenant.drop();
      expect(Object.keys(cache.stats().tenants)).toEqual(['default']);
      expect(cache.stats()).toMatchObject({ entries: 0, misses: round + 1, evictions: 0 });
    }
    expectConsistent(cache);
  });
});

test('one key that is set and cleared again and again does not grow the index', () => {
  const cache = openCache({ fast: '32MiB', background: false });
  const tenant = cache.tenant('small');
  fill(cache, { count: 60_000 });
  cache.clear();
  const { overhead } = cache.stats().fast;
  for (let round = 0; round < 100; round++) tenant.set('key', round).clear();
  expect(cache.stats().fast.overhead).toBeLessThanOrEqual(overhead);
  expectConsistent(cache);
});

test('dropped tenants never keep a new one from getting a pool', () => {
  const cache = openCache({ fast: '16MiB', background: false, partition: 'equal' });
  const tenants = range(1023).map((number) => cache.tenant(`t${number}`));
  fill(tenants[0], { count: 20_000 });
  tenants[0].drop();
  expect(cache.tenant('last').set('key', 1).get('key')).toBe(1);
  expectConsistent(cache);
});

// Walking the index would free the slabs, and so bring the shard to the slab allocator.
test("Keyv's clear of a store that has only its keys touches no entry", async () => {
  const cache = openCache({ fast: '32MiB', background: false });
  const keyv = new Keyv({ store: new KeyvTierCache(cache) });
  for (const key of range(20_000)) await keyv.set(String(key), 'value');
  probeLocks(cache, true);
  await keyv.clear();
  expect([probeLocks(cache, false).slabAllocator.holds, cache.size]).toEqual([0, 0]);

  await keyv.set('key', 'value');
  cache.set('own', 1);
  await keyv.clear();
  expect([...cache.keys()]).toEqual(['own']);
});
