// What holds for a cache must hold however its keys are divided.
import { expect, test } from 'vitest';
import { probeLocks } from '../../dist/cache/inspect.js';
import {
  KIB,
  MIB,
  expectConsistent,
  fill,
  lostKeys,
  noise,
  openCache,
  range,
} from '../support/caches';
import { uniqueName } from '../support/processes';
import { seededRandom } from '../support/workloads';

const openShared = (options) =>
  openCache({ name: uniqueName(), fast: '64MiB', background: false, ...options });

test.each([
  [{ fast: '4MiB' }, 1],
  [{ fast: '64MiB' }, 4],
  [{ fast: '4GiB' }, 64],
  [{ fast: '4GiB', name: undefined, background: true }, 8],
  [{ fast: '4GiB', maxEntries: 100 }, 1],
])('a cache of %j has %i shards', (options, shards) => {
  expect(probeLocks(openShared(options), false).shards).toBe(shards);
});

test('steady writes take their own shard and nothing else', () => {
  const cache = openShared({});
  const keys = fill(cache, { count: 400_000 }).slice(-1000);
  probeLocks(cache, true);
  for (const key of keys) cache.set(key, 'v'.repeat(300));
  fill(cache, { count: 9000, prefix: 'new:1000' });
  const { shard, slabAllocator } = probeLocks(cache, false);
  expect(shard.holds).toBeLessThan(10_100);
  expect(slabAllocator.holds).toBeLessThan(100);
});

test('maxEntries is reached exactly and never passed, with deletes in between', () => {
  const cache = openShared({ maxEntries: 20_000 });
  const random = seededRandom(1);
  let expected = 0;
  for (let step = 0; step < 80_000; step++) {
    if (step % 3 === 0 && cache.delete(`key:${Math.floor(random() * step)}`)) expected--;
    expected = Math.min(expected + 1, 20_000);
    if (cache.set(`key:${step}`, 1).size !== expected) expect.unreachable(`at step ${step}`);
  }
  expect(expected).toBe(20_000);
  expectConsistent(cache);
});

test('a max that is set later is filled, never passed, and takes one value of its whole size', () => {
  const cache = openShared({});
  const tenant = cache.tenant('capped');
  fill(tenant, { count: 30_000 });
  cache.tenant('capped', { max: '2MiB' });
  let most = 0;
  for (let step = 0; step < 20_000; step++) {
    tenant.set(`new:${step}`, 'v'.repeat((step * 7919) % 2000));
    if (step % 10 === 0) most = Math.max(most, tenant.stats().bytes);
  }
  expect(most).toBeLessThanOrEqual(2 * MIB);
  expect(tenant.stats().bytes).toBeGreaterThan(0.98 * 2 * MIB);
  expect(tenant.set('whole', Buffer.alloc(2 * MIB)).get('whole')).toHaveLength(2 * MIB);
  expect(tenant.set('small', 1).get('small')).toBe(1);
  expectConsistent(cache);
});

test('a tenant within its min loses nothing', () => {
  const cache = openShared({ partition: 'equal' });
  const kept = cache.tenant('kept', { min: '45MiB' });
  const keys = fill(kept, { count: 140_000 });
  expect(kept.stats().bytes).toBeGreaterThan(0.97 * 45 * MIB);
  fill(cache.tenant('noisy'), { count: 150_000 });
  fill(cache, { count: 20, bytes: 4 * MIB });
  expect(lostKeys(kept, keys)).toEqual([]);
});

test('a value larger than a shard takes its memory from all of them', () => {
  const cache = openShared({ shards: 8, policy: 'lru' });
  const hot = fill(cache, { count: 250_000 }).slice(-5000);
  const value = noise(16 * MIB);
  expect(cache.set('large', value).get('large').equals(value)).toBe(true);
  expect(lostKeys(cache, hot)).toEqual([]);
  expectConsistent(cache);
});

test('of a few large values, the longest unused leave', () => {
  const cache = openShared({ policy: 'lru' });
  const keys = fill(cache, { count: 60, bytes: 3 * MIB });
  expect(cache.size).toBeGreaterThan(18);
  expect(keys.filter((key) => cache.has(key))).toEqual(keys.slice(-cache.size));
});

test.each(['equal', 'none'])(
  'under %s, a late tenant with one shard gets the memory that is its due',
  (partition) => {
    const cache = openShared({ partition });
    range(16).forEach((number) => cache.tenant(`idle${number}`));
    fill(cache.tenant('idle0'), { count: 250_000 });
    const late = cache.tenant('late');
    fill(late, { count: 400_000 });
    expect(late.stats().bytes).toBeGreaterThan(27 * MIB);
    expectConsistent(cache);
  },
);

test('a thousand small tenants fit without an eviction', () => {
  const cache = openShared({ partition: 'equal' });
  for (const number of range(1000)) fill(cache.tenant(`t${number}`), { count: 20 });
  expect(cache.stats()).toMatchObject({ entries: 20_000, evictions: 0 });
});

test('a cache that was shrunk a thousandfold still takes every legal value', () => {
  const cache = openShared({ fast: '4GiB' });
  fill(cache, { count: 20_000 });
  cache.resize({ fast: '4MiB' });
  for (const [step, bytes] of [10, MIB, 300, 100 * KIB, MIB, 10].entries()) {
    expect(cache.set(`key:${step}`, Buffer.alloc(bytes)).get(`key:${step}`)).toHaveLength(bytes);
  }
  expectConsistent(cache);
});

test.each([7, 15, 30])(
  '%i tenants with values of all sizes keep all that their minimums promise',
  (count) => {
    const cache = openCache({ fast: '64MiB', partition: 'equal' });
    const min = Math.floor((0.83 * 64 * MIB) / count);
    const random = seededRandom(count);
    for (const tenant of range(count).map((number) => cache.tenant(`t${number}`, { min }))) {
      for (let bytes = 0, key = 0; bytes < 0.72 * min; key++) {
        const value = Buffer.alloc(2 ** (4 + 10 * random()));
        bytes += tenant.set(String(key), value) && value.length + 30;
      }
    }
    expect(cache.stats().evictions).toBe(0);
  },
);

test('size does not flicker while entries move between the tiers', () => {
  const cache = openCache({ fast: '8MiB', slow: '32MiB', placement: 'naive' });
  const keys = fill(cache, { count: 60_000 });
  expect(keys.filter((key) => cache.get(key) === undefined || cache.size !== keys.length)).toEqual(
    [],
  );
});
