import { describe, expect, test } from 'vitest';
import { KIB, MIB, expectConsistent, fill, lostKeys, openCache, range } from '../support/caches';
import { expectRefusal } from '../support/errors';

test('tenants whose names and keys run together stay apart', () => {
  const cache = openCache();
  const [a, ab, abc] = ['a', 'a:b', 'ab'].map((name) => cache.tenant(name));
  a.set('b:c', 1);
  ab.set('c', 2);
  abc.set('c', 3);
  cache.set('c', 4);
  a.clear();
  expect([a.get('b:c'), ab.get('c'), abc.get('c'), cache.get('c')]).toEqual([undefined, 2, 3, 4]);
  expect([[...ab.keys()], cache.size, cache.stats().entries]).toEqual([['c'], 1, 3]);
});

test('a name gives the same tenant, and changes only the options given', () => {
  const cache = openCache({ ttl: 5000 });
  const tenant = cache.tenant('pages', { missCost: 0.2 });
  expect(tenant.set('key', 1).remainingTtl('key')).toBeLessThanOrEqual(5000);
  expect(cache.tenant('pages', { ttl: 0 })).toBe(tenant);
  expect(tenant.set('key', 1).remainingTtl('key')).toBe(Infinity);
  expect(tenant.stats()).toMatchObject({ entries: 1, missCost: 0.2 });
});

test.each(['__proto__', 'constructor', '日本語'])('a tenant may be called %s', (name) => {
  const cache = openCache();
  cache.tenant(name).set('key', 1);
  expect(Object.keys(cache.stats().tenants)).toEqual(['default', name]);
  expect(cache.tenant(name).stats().entries).toBe(1);
});

test.each(['', 'x'.repeat(201), '\ud800', 7])('the name %j is refused', (name) => {
  expectRefusal(() => openCache().tenant(name), 'INVALID_NAME');
});

test('a dropped tenant is gone, and its successor starts empty', () => {
  const cache = openCache();
  const old = cache.tenant('pages');
  fill(old, { count: 20_000 });
  old.get('absent');
  old.drop();
  old.drop();
  expect(cache.stats()).toMatchObject({ entries: 0, misses: 1, fast: { bytes: 0 } });
  expect(cache.tenant('pages').stats()).toMatchObject({ entries: 0, misses: 0 });
  for (const call of [() => old.get('k'), () => old.set('k', 1), () => old.stats()])
    expectRefusal(call, 'DROPPED');
  expectConsistent(cache);
});

test('after close, tenants throw too', async () => {
  const cache = openCache();
  const tenant = cache.tenant('pages');
  const pending = tenant.missRatioCurve();
  cache.close();
  for (const call of [() => tenant.get('k'), () => tenant.drop(), () => cache.tenant('other')])
    expectRefusal(call, 'CLOSED');
  await expect(pending).rejects.toHaveProperty('code', 'ERR_TIERCACHE_CLOSED');
  await expect(cache.rebalance()).rejects.toHaveProperty('code', 'ERR_TIERCACHE_CLOSED');
});

describe.each([{}, { slow: '4MiB' }])('256 tenants share the smallest cache, %j', (options) => {
  function writeInTurns({ isPaced, background = true }) {
    const cache = openCache({ ...options, background });
    const tenants = range(256).map((number) => cache.tenant(`t${number}`));
    for (let step = 0; step < 60_000; step++) {
      const value = 'v'.repeat((step * 7919) % 900);
      const tenant = tenants[step % 256].set(`key:${step}`, value);
      if (tenant.get(`key:${step}`) !== value) expect.unreachable(`Write ${step} was lost.`);
      if (isPaced && step % 16 === 0) cache.maintain();
    }
    expectConsistent(cache);
    return cache.stats();
  }

  test('and lose no write, whenever the mover runs', () => {
    expect(writeInTurns({ isPaced: false }).inserts).toBe(60_000);
  });

  // Nearly every slab is part empty here, and how empty depends on when the mover gets a core.
  // One tier ends near the bound, so it also takes the fixed hash seed of a cache without threads.
  test('and fill a third of it, when the mover keeps pace', () => {
    const { fast, slow } = writeInTurns({ isPaced: true, background: 'slow' in options });
    expect(fast.bytes + (slow?.bytes ?? 0)).toBeGreaterThan(
      (fast.capacity + (slow?.capacity ?? 0)) / 3,
    );
  });
});

test('too many tenants are refused with the limit', () => {
  for (const [fast, message] of [
    ['4MiB', /at least \d+ bytes/],
    ['64MiB', /at most 1024/],
  ]) {
    const cache = openCache({ fast, partition: 'equal' });
    const create = () => range(1024).forEach((number) => cache.tenant(`t${number}`));
    expect(expectRefusal(create, 'TOO_MANY_TENANTS', RangeError).message).toMatch(message);
    expectConsistent(cache);
  }
});

test.each(['optimal', 'equal', 'none'])(
  'under %s, a tenant within its min loses nothing',
  (partition) => {
    const cache = openCache({ fast: '8MiB', slow: '8MiB', partition });
    const kept = cache.tenant('kept', { min: '12MiB' });
    const keys = fill(kept, { count: 30_000 });
    fill(cache.tenant('noisy'), { count: 100_000 });
    fill(cache, { count: 50, bytes: 500 * KIB });
    cache.maintain();
    expect(lostKeys(kept, keys)).toEqual([]);
    expectConsistent(cache);
  },
);

test('a tenant never exceeds its max, and overwriting at the max evicts nothing', () => {
  const cache = openCache({ fast: '16MiB' });
  const tenant = cache.tenant('capped', { max: '1MiB' });
  fill(tenant, { count: 20_000 });
  const before = tenant.stats();
  expect(before.bytes).toBeLessThanOrEqual(MIB);
  expect(before.bytes).toBeGreaterThan(0.99 * MIB);
  for (const [key, value] of tenant.entries()) tenant.set(key, value);
  expect(tenant.stats().evictions).toBe(before.evictions);

  expect(tenant.set('whole', Buffer.alloc(MIB)).get('whole')).toHaveLength(MIB);
  expectRefusal(() => tenant.set('over', Buffer.alloc(MIB + 1)), 'VALUE_TOO_LARGE', RangeError);
  expect(cache.tenant('capped', { max: '100KiB' }).size).toBe(0);
  expectConsistent(cache);
});

test('bounds that cannot be met are refused, and make no tenant', () => {
  const cache = openCache({ fast: '10MiB' });
  cache.tenant('first', { min: '6MiB' });
  expectRefusal(() => cache.tenant('second', { min: '4MiB' }), 'INVALID_BOUNDS', RangeError);
  expectRefusal(
    () => cache.tenant('second', { min: '2MiB', max: '1MiB' }),
    'INVALID_BOUNDS',
    RangeError,
  );
  expect(Object.keys(cache.stats().tenants)).toEqual(['default', 'first']);
});

test('unused budget is lent out and taken back', () => {
  const cache = openCache({ fast: '16MiB', partition: 'equal' });
  const [borrower, lender] = ['borrower', 'lender'].map((name) => cache.tenant(name));
  fill(borrower, { count: 80_000 });
  expect(borrower.stats().bytes).toBeGreaterThan(1.7 * borrower.stats().budget);
  const keys = fill(lender, { count: 20_000 });
  expect(lostKeys(lender, keys)).toEqual([]);
  expect(lender.stats().budget).toBe(borrower.stats().budget);
});

test('a new tenant is refused before its record costs another its minimum', () => {
  const cache = openCache();
  const first = cache.tenant('first', { min: '3400KiB' });
  const keys = fill(first, { count: 3000, bytes: 1000 });
  const addMany = () => range(255).forEach((number) => cache.tenant(`t${number}`).set('key', 1));
  expectRefusal(addMany, 'INVALID_BOUNDS');
  expect(lostKeys(first, keys, 1000)).toEqual([]);
});
