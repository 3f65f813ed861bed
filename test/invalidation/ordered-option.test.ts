import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectConsistent, fill, lostKeys, openCache } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { temporaryFolder, uniqueName } from '../support/processes';

function isOrdered(store) {
  try {
    store.keys({ from: '' });
    return true;
  } catch (error) {
    expect(error).toHaveProperty('code', 'ERR_TIERCACHE_INVALID_OPTION');
    return false;
  }
}

async function orderedSnapshot() {
  const path = join(temporaryFolder(), 'snapshot');
  const cache = openCache({ ordered: true }).set('b', 1).set('a', 1);
  cache.tenant('sorted', { ordered: true }).set('b', 1);
  cache.tenant('plain').set('b', 1);
  await cache.save(path);
  return path;
}

test.each([1, 'true', null])('ordered: %j is refused', (ordered) => {
  for (const call of [() => openCache({ ordered }), () => openCache().tenant('a', { ordered })])
    expect(expectRefusal(call, 'INVALID_OPTION', TypeError).message).toContain('ordered');
});

test("a tenant does not take its cache's order, and keeps its own until it is dropped", () => {
  const cache = openCache({ ordered: true });
  cache.tenant('b', { ordered: true });
  expect([cache, cache.tenant('a'), cache.tenant('b', { ttl: 5 })].map(isOrdered)).toEqual([
    true,
    false,
    true,
  ]);
  cache.tenant('b').drop();
  expect(isOrdered(cache.tenant('b'))).toBe(false);
});

test.each([true, false])('ordered: %s changes only while the tenant is empty', (ordered) => {
  const cache = openCache({ background: false });
  const tenant = cache.tenant('a', { ordered });
  fill(tenant, { count: 3000 });
  cache.tenant('a', { ordered });
  const error = expectRefusal(
    () => cache.tenant('a', { ordered: !ordered, ttl: 5000 }),
    'NOT_EMPTY',
  );
  expect(error.message).toContain('ordered');
  expect([isOrdered(tenant), tenant.size]).toEqual([ordered, 3000]);
  expect(tenant.set('key', 1).remainingTtl('key')).toBe(Infinity);

  tenant.clear();
  cache.tenant('a', { ordered: !ordered });
  const keys = fill(tenant, { count: 100 });
  expect([isOrdered(tenant), [...tenant.keys()].sort()]).toEqual([!ordered, keys.sort()]);
  cache.verify();
  cache.maintain();
  expectConsistent(cache);
});

test('holders share the order, and one that asks for another than the present is refused', () => {
  const name = uniqueName();
  const first = openCache({ name });
  openCache({ name, ordered: false });
  const error = expectRefusal(() => openCache({ name, ordered: true }), 'MISMATCH');
  expect(error.message).toContain('ordered: false');
  first.tenant('default', { ordered: true });
  expectRefusal(() => openCache({ name, ordered: false }), 'MISMATCH');
  expect([first, openCache({ name }), openCache({ name, ordered: true })].map(isOrdered)).toEqual([
    true,
    true,
    true,
  ]);
});

test('a load gives the saved order to the tenants that it makes, and to no others', async () => {
  const path = await orderedSnapshot();
  const [fresh, used] = [openCache(), openCache()];
  used.tenant('sorted');
  used.tenant('plain', { ordered: true });
  await Promise.all([fresh.load(path), used.load(path)]);
  const ordersOf = (cache) => ['sorted', 'plain'].map((name) => isOrdered(cache.tenant(name)));
  expect([...ordersOf(fresh), ...ordersOf(used)]).toEqual([true, false, false, true]);
  expect([...used.tenant('plain').keys({ from: 'a' })]).toEqual(['b']);
});

test.each([
  ['is new', true, () => openCache()],
  ['has entries', false, () => openCache().set('a', 0)],
  ['was given ordered: false', false, () => openCache({ ordered: false })],
  [
    'was created with ordered: false',
    false,
    (name) => (openCache({ name, ordered: false }), openCache({ name })),
  ],
  [
    'was attached with ordered: false',
    false,
    (name) => (openCache({ name }), openCache({ name, ordered: false })),
  ],
])('whether a cache that %s takes the saved order is %s', async (_, expected, open) => {
  const cache = open(uniqueName());
  await cache.load(await orderedSnapshot());
  expect([isOrdered(cache), cache.getMany(['a', 'b'])]).toEqual([expected, [1, 1]]);
  expectConsistent(cache);
});

test('a smaller cache counts the order in, and keeps the hottest', async () => {
  const path = join(temporaryFolder(), 'snapshot');
  const source = openCache({ fast: '64MiB', ordered: true });
  const hot = fill(source, { count: 30_000, bytes: 1, prefix: 'h' });
  for (let read = 0; read < 8; read++) source.getMany(hot);
  fill(source, { count: 100_000, bytes: 1 });
  await source.save(path);
  const cache = openCache({ background: false });
  await cache.load(path);
  expect([lostKeys(cache, hot, 1).length, cache.stats().evictions]).toEqual([0, 0]);
  expect(cache.size).toBeGreaterThan(50_000);
});

test('a load never takes the order away', async () => {
  const path = join(temporaryFolder(), 'snapshot');
  await openCache().set('b', 1).set('a', 1).save(path);
  const cache = openCache();
  cache.tenant('default', { ordered: true });
  await cache.load(path);
  expect([...cache.keys({ reverse: true })]).toEqual(['b', 'a']);
});
