import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { native } from '../../dist/addon/index.js';
import { StoreRevalidation } from '../../dist/cache/revalidation.js';
import { idsOf } from '../../dist/cache/store.js';
import { expectConsistent, fill, lostKeys, openCache, range } from '../support/caches';
import { startPeerOn, temporaryFolder, uniqueName } from '../support/processes';
import { until } from '../support/time';

const WINDOW = 1000;
const never = () => new Promise(() => {});

function openTimed(options = {}) {
  const clock = { time: 0 };
  const cache = openCache({ fast: '32MiB', background: false, now: () => clock.time, ...options });
  return { cache, clock };
}

function put(store, count, { prefix = 'key', value = 1 as unknown, ...given }: any = {}) {
  const pages = new StoreRevalidation(store);
  const rendered = { ttl: Infinity, staleFor: WINDOW, tags: ['x'], since: pages.now(), ...given };
  const keys = range(count).map((at) => `${prefix}:${at}`);
  expect(keys.every((key) => pages.writeUnlessChanged(key, value, rendered))).toBe(true);
  return keys;
}

/** The distinct states of the keys. */
function statesOf(store, keys) {
  const pages = new StoreRevalidation(store);
  const stateOf = (found) => (found === undefined ? 'gone' : found.isStale ? 'stale' : 'fresh');
  return [...new Set(keys.map((key) => stateOf(pages.read(key))))];
}

test.each([0, 60_000])('fetch serves a value of ttl %i within its window from now', async (ttl) => {
  const { cache, clock } = openTimed();
  const options = { ttl, tags: ['x'], staleWhileRevalidate: WINDOW };
  for (const key of ['early', 'late']) await cache.fetch(key, () => 'old', options);
  clock.time = 5000;
  cache.expireTags(['x']);
  clock.time += WINDOW - 1;
  expect(cache.get('early')).toBeUndefined();
  expect(await cache.fetch('early', () => 'new', options)).toBe('old');
  await until(() => expect(cache.get('early')).toBe('new'));
  clock.time += 1;
  expect(await cache.fetch('late', () => 'new', options)).toBe('new');
});

test('staleIfError covers a failed load after it', async () => {
  const cache = openCache();
  const options = { tags: ['x'], staleIfError: Infinity };
  await cache.fetch('key', () => 'old', options);
  cache.expireTags(['x']);
  expect(await cache.fetch('key', () => Promise.reject(new Error('down')), options)).toBe('old');
});

test.each([
  ['expireTags', 'old'],
  ['deleteTags', 'down'],
])('with %s during a load that fails, staleIfError gives: %s', async (change, result) => {
  const { cache, clock } = openTimed();
  const options = { ttl: 10, staleIfError: WINDOW };
  // The old value lacks the tag, so that neither call removes it.
  await cache.fetch('key', () => 'old', options);
  cache.deleteTags(['x']);
  clock.time = 20;
  const load = () => (cache[change](['x']), Promise.reject(new Error('down')));
  const fetching = cache.fetch('key', load, { ...options, tags: ['x'] });
  expect(await fetching.catch((error) => error.message)).toBe(result);
});

test('increment keeps the window of an entry', async () => {
  const { cache } = openTimed();
  const options = { tags: ['x'], staleWhileRevalidate: WINDOW };
  await cache.fetch('key', () => 1, options);
  cache.increment('key');
  cache.expireTags(['x']);
  expect(await cache.fetch('key', () => 0, options)).toBe(2);
});

// The larger number is more than the call changes itself, so a tombstone stands for most of them.
describe.each([
  { count: 10, isSwept: false },
  { count: 8000, isSwept: false },
  { count: 8000, isSwept: true },
])('on $count entries, swept: $isSwept', ({ count, isSwept }) => {
  const expire = (cache, tag = 'x') => {
    cache.expireTags([tag]);
    if (isSwept) cache.maintain();
  };

  test('no call but fetch finds them, and no other entry changes', async () => {
    const { cache } = openTimed({ ordered: true, shards: 2 });
    const all = put(cache, count);
    const keys = all.filter((_, at) => at % Math.ceil(count / 200) === 0);
    const kept = fill(cache, { count: 50, prefix: 'kept' });
    const tenant = cache.tenant('other');
    put(tenant, 1);
    expire(cache);

    const reads = (key) => [
      cache.get(key),
      cache.peek(key),
      cache.remainingTtl(key),
      cache.has(key),
      cache.touch(key),
      cache.getInto(key, Buffer.alloc(8)),
      native.describeEntry(...idsOf(cache), key)?.ttl,
    ];
    const missing = [undefined, undefined, undefined, false, false, -1, 0];
    expect(keys.map(reads)).toEqual(keys.map(() => missing));
    expect([...cache.keys()]).toEqual(kept.toSorted());
    for (const list of [native.scanKeys, native.describeKeys])
      expect(list(...idsOf(cache), 'key', 0).keys).toEqual([]);
    expect([statesOf(cache, all), lostKeys(cache, kept)]).toEqual([['stale'], []]);
    expect(tenant.get('key:0')).toBe(1);

    const path = join(temporaryFolder(), 'snapshot');
    await cache.save(path);
    const copy = openCache();
    await copy.load(path);
    expect(copy.size).toBe(kept.length);

    for (const [at, key] of keys.entries()) {
      if (at % 4 === 0) expect(cache.delete(key)).toBe(false);
      if (at % 4 === 1) expect(cache.add(key, 'new')).toBe(true);
      if (at % 4 === 2) expect(cache.increment(key, 5)).toBe(5);
      if (at % 4 === 3) expect(cache.update(key, (old) => [old])).toEqual([undefined]);
    }
    expectConsistent(cache);
  });

  test('entries without a window go, as expirations', () => {
    const { cache } = openTimed();
    const keys = put(cache, count, { staleFor: 0 });
    expire(cache);
    expect(statesOf(cache, keys)).toEqual(['gone']);
    expect(cache.stats()).toMatchObject({ entries: 0, expirations: count, deletes: 0 });
  });

  test('each window counts from the first end of the lifetime', () => {
    const { cache, clock } = openTimed();
    const byTtl = put(cache, count, { prefix: 'a', ttl: 100 });
    const first = put(cache, count, { prefix: 'b' });
    clock.time = 200;
    expire(cache);
    const second = put(cache, count, { prefix: 'c' });
    expect(statesOf(cache, second)).toEqual(['fresh']);
    clock.time = 300;
    expire(cache);
    for (const [keys, end] of [
      [byTtl, 1100],
      [first, 1200],
      [second, 1300],
    ] as const) {
      clock.time = end - 1;
      expect(statesOf(cache, keys)).toEqual(['stale']);
      clock.time = end;
      expect(statesOf(cache, keys)).toEqual(['gone']);
    }
    expectConsistent(cache);
  });

  test('deleteTags removes them, before or after', () => {
    const { cache } = openTimed();
    const keys = put(cache, count);
    expire(cache);
    cache.deleteTags(['x']);
    expect(statesOf(cache, keys)).toEqual(['gone']);
    expire(cache);
    expect(statesOf(cache, keys)).toEqual(['gone']);
  });
});

test('more expiries than there are tombstones lengthen no window', () => {
  const { cache, clock } = openTimed();
  const keys = put(cache, 4000);
  for (clock.time = 1; clock.time <= 300; clock.time++) cache.expireTags(['x']);
  clock.time = WINDOW;
  expect(statesOf(cache, keys)).toEqual(['stale']);
  clock.time++;
  cache.maintain();
  expect(cache.size).toBe(0);
});

test('the mover frees them when their window ends', async () => {
  const cache = openCache({ fast: '32MiB' });
  put(cache, 8000, { staleFor: 20 });
  cache.expireTags(['x']);
  await until(() => expect(cache.size).toBe(0));
});

test.each([0, 8000])(
  'values on the heap end when another process expires %i more',
  async (more) => {
    const options = { name: uniqueName(), fast: '32MiB' };
    const [cache, peer] = [openCache({ ...options, copy: false }), await startPeerOn(options)];
    put(cache, more, { staleFor: Infinity });
    const value = { text: 'long enough to be held' };
    const keys = put(cache, 20, { prefix: 'hot', value, staleFor: Infinity });
    range(300).forEach(() => cache.getMany(keys));
    expect(keys.some((key) => cache.get(key) === cache.get(key))).toBe(true);
    await peer.run((scope) => scope.cache.expireTags(['x']));
    expect(keys.map((key) => cache.get(key))).toEqual(keys.map(() => undefined));
    expect(statesOf(cache, keys)).toEqual(['stale']);
  },
);

test('it wins over a load in another process, and a later caller loads anew', async () => {
  const options = { name: uniqueName(), fast: '4MiB' };
  const [cache, peer] = [openCache(options), await startPeerOn(options)];
  let finish;
  const first = cache.fetch('key', () => new Promise((own) => (finish = own)), { tags: ['x'] });
  await peer.run((scope) => scope.cache.expireTags(['x']));
  finish('old');
  expect([await first, cache.has('key')]).toEqual(['old', false]);
  cache.fetch('key', never, { tags: ['x'] }).catch(() => {});
  cache.expireTags(['x']);
  expect(await cache.fetch('key', () => 'new', { tags: ['x'] })).toBe('new');
});

test('a window without a ttl outlasts touch, update and a snapshot', async () => {
  const [cache, copy] = [openCache(), openCache()];
  const keys = put(cache, 2, { staleFor: Infinity });
  cache.touch(keys[0], { ttl: 60_000 });
  cache.touch(keys[0], { ttl: 0 });
  cache.update(keys[1], (old) => old + 1);
  const path = join(temporaryFolder(), 'snapshot');
  await cache.save(path);
  await copy.load(path);
  expect(keys.map((key) => copy.remainingTtl(key))).toEqual([Infinity, Infinity]);
  copy.expireTags(['x']);
  expect(statesOf(copy, keys)).toEqual(['stale']);
});

test('nothing comes back fresh from a dump', async () => {
  const directory = temporaryFolder();
  const cache = openCache();
  const tenant = cache.tenant('nightly', { dumpWhenIdle: { after: 100, directory } });
  const expired = put(tenant, 50);
  const others = put(tenant, 2, { prefix: 'other', tags: range(300).map(String) });
  await until(() => expect(tenant.stats().entries).toBe(0));
  tenant.expireTags(['x']);
  // A save waits until every dump is read back.
  await cache.save(join(directory, 'snapshot'));
  expect([statesOf(tenant, expired), statesOf(tenant, others)]).toEqual([['gone'], ['fresh']]);
});

test.each(['x', [''], [1], undefined])('it refuses %j', (tags) => {
  expect(() => openCache().expireTags(tags)).toThrow(
    expect.objectContaining({ code: 'ERR_TIERCACHE_INVALID_ARGUMENT' }),
  );
});
