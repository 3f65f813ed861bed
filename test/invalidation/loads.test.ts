import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { openCache, range } from '../support/caches';
import { startPeerOn, uniqueName } from '../support/processes';
import { block } from '../support/time';

const tags = ['x', 'y'];

/** Begins a fetch of `key`. `finish(value)` ends its load, and gives what the caller got. */
function begin(store, options: object = { tags }, key = 'key') {
  let resolve;
  const result = store.fetch(key, () => new Promise((own) => (resolve = own)), options);
  return async (value) => {
    resolve(value);
    await nextTurn();
    return result;
  };
}

test('a loaded value has the tags that were given when the load began, and a hit changes none', async () => {
  const cache = openCache();
  const mine = ['x'];
  const finish = begin(cache, { tags: mine });
  mine[0] = 'y';
  await finish(1);
  await cache.fetch('key', () => 2, { tags: ['y'] });
  cache.deleteTags(['y']);
  expect(cache.get('key')).toBe(1);
  cache.deleteTags(['x']);
  expect(cache.has('key')).toBe(false);
});

test('deleteTags wins over a load that names the tag', async () => {
  const cache = openCache();
  const finish = begin(cache);
  cache.deleteTags(['y']);
  expect([await finish('old'), cache.has('key')]).toEqual(['old', false]);
});

test('and over no other load', async () => {
  const cache = openCache();
  const tenant = cache.tenant('a');
  const loads = [begin(cache, { tags: ['z'] }), begin(cache, {}, 'untagged'), begin(tenant)];
  cache.deleteTags(tags);
  for (const finish of loads) await finish(1);
  expect([cache.size, tenant.size]).toEqual([2, 1]);
});

test('many loads of one tag all lose, and those of other tags are all stored', async () => {
  const cache = openCache();
  const loads = range(600).map((at) => begin(cache, { tags: [`${at % 2}`, `own ${at}`] }, `${at}`));
  cache.deleteTags(['0']);
  await Promise.all(loads.map((finish) => finish(1)));
  expect(range(600).map((at) => cache.has(`${at}`))).toEqual(range(600).map((at) => at % 2 === 1));
});

test('a caller after deleteTags starts a new load at once', async () => {
  const cache = openCache();
  const finishOld = begin(cache);
  cache.deleteTags(['x']);
  const finishNew = begin(cache);
  expect([await finishOld('old'), await finishNew('new'), cache.get('key')]).toEqual([
    'old',
    'new',
    'new',
  ]);
});

test('a caller without the tag is not given the value that lost either', async () => {
  const cache = openCache();
  const finishOld = begin(cache);
  cache.deleteTags(['x']);
  const later = cache.fetch('key', () => 'new');
  expect([await finishOld('old'), await later, cache.get('key')]).toEqual(['old', 'new', 'new']);
});

test.each([
  ['before', []],
  ['after', []],
  ['before', ['x']],
  ['after', ['x']],
])('a load loses to deleteTags %s its lease passes to one with tags %j', async (when, others) => {
  const name = uniqueName();
  const [cache, other] = [openCache({ name }), openCache({ name })];
  const finishOld = begin(cache, { tags, lease: 1 });
  block(10);
  if (when === 'before') cache.deleteTags(['x']);
  const finishNew = begin(other, { tags: others });
  if (when === 'after') cache.deleteTags(['x']);
  expect([await finishOld('old'), cache.has('key')]).toEqual(['old', false]);
  expect(await finishNew('new')).toBe('new');
  if (others.length > 0) expect(cache.has('key')).toBe(when === 'before');
});

const revalidating = { tags, ttl: 1, staleWhileRevalidate: 60_000 };

async function withStaleValue() {
  const cache = openCache();
  await cache.fetch('key', () => 'stale', revalidating);
  block(10);
  return cache;
}

test('a stale value goes with its tag', async () => {
  const cache = await withStaleValue();
  cache.deleteTags(['x']);
  expect(await cache.fetch('key', () => 'new', revalidating)).toBe('new');
});

test('a refresh stores its own tags', async () => {
  const cache = await withStaleValue();
  expect(await begin(cache, { ...revalidating, ttl: 60_000, tags: ['z'] })('new')).toBe('stale');
  cache.deleteTags(tags);
  expect(cache.get('key')).toBe('new');
  cache.deleteTags(['z']);
  expect(cache.has('key')).toBe(false);
});

test('deleteTags wins over a refresh', async () => {
  const cache = await withStaleValue();
  const finish = begin(cache, { ...revalidating, ttl: 60_000 });
  cache.deleteTags(['x']);
  expect([await finish('old'), cache.size]).toEqual(['stale', 0]);
});

test("deleteTags wins over another process's load, and callers with the tag stop waiting for it", async () => {
  const name = uniqueName();
  const cache = openCache({ name });
  const peer = await startPeerOn({ name });
  const keys = ['awaited', 'asked later', 'alone'];
  await peer.run((scope, keys) => {
    const loaded = new Promise((resolve) => (scope.finish = resolve));
    scope.results = keys.map((key) =>
      scope.cache.fetch(key, () => loaded, { tags: ['x'], lease: Infinity }),
    );
  }, keys);
  const waiter = cache.fetch('awaited', () => 'mine', { tags: ['x'] });
  cache.deleteTags(['x']);
  expect([await waiter, await cache.fetch('asked later', () => 'mine', { tags: ['x'] })]).toEqual([
    'mine',
    'mine',
  ]);
  const theirs = await peer.run((scope) => (scope.finish('theirs'), Promise.all(scope.results)));
  expect([theirs, cache.getMany(keys)]).toEqual([
    keys.map(() => 'theirs'),
    ['mine', 'mine', undefined],
  ]);
});

test('a load that found no room for a lease is not joined after a delete', async () => {
  let time = 0;
  const cache = openCache({ fast: '4MiB', now: () => time });
  const keys = range(100).map(String);
  const options = { tags, ttl: 1, staleWhileRevalidate: 60_000 };
  for (const key of keys) await cache.fetch(`stale ${key}`, () => 'stale', options);
  time = 2;
  let loads = 0;
  let finish;
  const old = new Promise((resolve) => (finish = resolve));
  const load = () => (loads++, old);
  const crowd = range(80_000).map((at) => cache.fetch(`crowd ${at}`, load));

  loads = 0;
  for (const key of [...keys, ...keys]) await cache.fetch(`stale ${key}`, load, options);
  expect(loads).toBe(keys.length);

  const earlier = keys.map((key) => cache.fetch(key, load, { tags }));
  keys.slice(0, 50).forEach((key) => cache.delete(key));
  const later = keys.slice(0, 50).map((key) => cache.fetch(key, () => 'new'));
  cache.deleteTags(['x']);
  later.push(...keys.slice(50).map((key) => cache.fetch(key, () => 'new')));
  finish('old');
  await Promise.all([...crowd, ...earlier]);
  expect(new Set(await Promise.all(later))).toEqual(new Set(['new']));
  expect(keys.some((key) => !cache.has(key))).toBe(true);
});
