// Hits that the heap tier serves without the addon, and those that it cannot.
import { createRequire } from 'node:module';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { idsOf } from '../../dist/cache/store.js';
import { expectConsistent, fill, keysIn, openCache, range, tierOf } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { startPeerOn, uniqueName } from '../support/processes';
import { block, blockUntil } from '../support/time';
import { lookUpAll, zipf } from '../support/workloads';

const { native } = createRequire(import.meta.url)('../../dist/addon/index.js');

function heat(store, key) {
  for (let read = 0; read < 100; read++) store.get(key);
}

function spyOnAddon(name) {
  const spy = vi.spyOn(native, name);
  onTestFinished(() => spy.mockRestore());
  return spy;
}

const VALUES = [
  ['a short string', 'short'],
  ['an empty string', ''],
  ['null', null],
  ['an object', { name: 'a name that is long enough' }],
];

test.each(VALUES)('a hit on %s makes no read of the addon, and is counted', async (_, value) => {
  const cache = openCache().set('key', value, { ttl: 600_000 });
  heat(cache, 'key');
  const reads = [spyOnAddon('get'), spyOnAddon('getOrStale')];
  for (let read = 0; read < 1000; read++) expect(cache.get('key')).toEqual(value);
  expect(await cache.fetch('key', () => 'loaded')).toEqual(value);
  expect(reads.map((spy) => spy.mock.calls.length)).toEqual([0, 0]);
  expect(cache.stats()).toMatchObject({ hits: 1101, misses: 0 });
});

describe.each([
  ['with a view of the memory', false],
  ['where external buffers are refused', true],
])('%s', (_, isRefused) => {
  function open(options) {
    if (isRefused) spyOnAddon('viewOf').mockReturnValue(undefined);
    return openCache(options);
  }

  test('an object enters the heap tier', () => {
    const cache = open({ copy: false }).set('key', { name: 'a name that is long enough' });
    heat(cache, 'key');
    const reads = spyOnAddon('get');
    expect(cache.get('key')).toBe(cache.get('key'));
    expect(reads.mock.calls.length).toBe(isRefused ? 2 : 0);
  });

  // There are so many entries that these leave most of them to the mover.
  test.each([
    ['set', ({ cache }) => void cache.setMany([...cache.keys()].map((key) => [key, 'new'])), 'new'],
    ['clear', ({ cache }) => cache.clear(), undefined],
    ['deleteTags', ({ cache }) => cache.deleteTags(['tag']), undefined],
    ['deletePrefix', ({ cache }) => void cache.deletePrefix('key:'), undefined],
  ])("another process's %s reaches every heap entry", async (_, change, expected) => {
    const name = uniqueName();
    const cache = open({ name, fast: '16MiB' });
    const keys = range(20_000).map((id) => `key:${id}`);
    for (const key of keys) cache.set(key, { key, text: 'long enough' }, { tags: ['tag'] });
    const hot = keys.filter((_, at) => at % 200 === 0);
    const peer = await startPeerOn({ name });
    for (const key of hot) heat(cache, key);
    await peer.run(change);
    expect(hot.map((key) => cache.get(key))).toEqual(hot.map(() => expected));
  });

  test('a lifetime that was shortened ends on time, under fake timers too', () => {
    const cache = open({}).set('key', { text: 'long enough to hold' }, { ttl: 600_000 });
    heat(cache, 'key');
    cache.touch('key', { ttl: 30 });
    heat(cache, 'key');
    block(35);
    vi.useFakeTimers({ now: 0 });
    onTestFinished(() => void vi.useRealTimers());
    expect(cache.get('key')).toBeUndefined();
  });

  test('heap entries survive a resize, and none is served after a drop or a close', () => {
    const cache = open({ fast: '16MiB' }).set('key', 'own');
    const tenant = cache.tenant('tenant').set('key', 'theirs');
    for (const store of [cache, tenant]) heat(store, 'key');
    for (const fast of ['4MiB', '64MiB']) {
      cache.resize({ fast });
      expect([cache.get('key'), tenant.get('key')]).toEqual(['own', 'theirs']);
    }
    tenant.drop();
    expectRefusal(() => tenant.get('key'), 'DROPPED');
    cache.close();
    expectRefusal(() => cache.get('key'), 'CLOSED');
  });
});

// A counter that is raised without pause takes its word all the way round in under an hour.
test.each([
  ['deleted', (cache) => cache.delete('key'), undefined],
  ['replaced by a number', (cache) => cache.set('key', 1), 1],
])('a value that was %s stays gone when its version word comes round', (_, change, expected) => {
  const views = spyOnAddon('viewOf');
  const cache = openCache().set('key', 'old');
  heat(cache, 'key');
  const words = new Int32Array(views.mock.results[0].value);
  const before = words.slice();
  change(cache);
  const versions = range(words.length).filter((at) => words[at] === before[at] + 2);
  expect(versions).toHaveLength(1);
  expect(cache.get('key')).toBe(expected);
  words[versions[0]] -= 2;
  expect(cache.get('key')).toBe(expected);
});

test("another holder's statistics have the hits at once", () => {
  const name = uniqueName();
  const [cache, other] = [openCache({ name }).set('key', 'value'), openCache({ name })];
  heat(cache, 'key');
  spyOnAddon('replayHits').mockReturnValue(undefined);
  expect(other.stats().hits).toBe(100);
});

test('a hit counts for the tier that its entry is in, and leads to a promotion', () => {
  const cache = openCache({ slow: '16MiB' });
  const [key] = keysIn('slow', cache, fill(cache, { count: 8000, bytes: 1000 }));
  heat(cache, key);
  expect(cache.stats().slow.hits).toBeGreaterThan(10);
  blockUntil(() => cache.get(key) && tierOf(cache, key) === 'fast');
  const before = cache.stats();
  heat(cache, key);
  expect(cache.stats().fast.hits - before.fast.hits).toBe(100);
  expectConsistent(cache);
});

test.each(['auto', 'lru', 'lfu'])('under %s, heap entries do not look idle', (policy) => {
  const ids = zipf(20_000, 0.9, 200_000);
  const [without, withHeap] = [0, '8MiB'].map(
    (heap) => lookUpAll(openCache({ heap, policy, maxEntries: 2000 }), ids, 'value') / ids.length,
  );
  expect(Math.abs(withHeap - without)).toBeLessThan(0.005);
});

describe('hits that were combined while there was room reach their entries', () => {
  const hot = range(50).map((id) => `hot:${id}`);
  const cold = range(800).map((id) => `cold:${id}`);
  const value = 'v'.repeat(300);

  // The hot keys are the oldest, and the engine last served them before the cold ones were read.
  function readHotKeys(store) {
    for (const key of [...hot, ...cold]) store.set(key, value);
    for (const key of hot) heat(store, key);
    for (const key of cold) store.get(key);
    const reads = spyOnAddon('get');
    for (const key of hot) heat(store, key);
    expect(reads).not.toHaveBeenCalled();
  }
  const survivors = (store) => hot.filter((key) => store.has(key)).length;

  test('before a write evicts', () => {
    const cache = openCache({ policy: 'lru', maxEntries: 2000 });
    readHotKeys(cache);
    for (const id of range(1450)) cache.set(`new:${id}`, value);
    expect(cache.stats().evictions).toBeGreaterThan(250);
    expect(survivors(cache)).toBeGreaterThan(45);
  });

  test("before a tenant's max is lowered", () => {
    const cache = openCache({ policy: 'lru' });
    const tenant = cache.tenant('tenant');
    readHotKeys(tenant);
    cache.tenant('tenant', { max: '200KiB' });
    expect(tenant.size).toBeLessThan(650);
    expect(survivors(tenant)).toBeGreaterThan(45);
  });

  test('before another process evicts, though this one has fallen quiet', async () => {
    const name = uniqueName();
    const cache = openCache({ name, policy: 'lru', maxEntries: 2000 });
    const deliveries = spyOnAddon('deliverHits');
    readHotKeys(cache);
    // The timer of an earlier test's cache fires once more after that has closed.
    await vi.waitFor(() => expect(deliveries).toHaveBeenCalledWith(idsOf(cache)[0]), 10_000);
    const peer = await startPeerOn({ name });
    await peer.run(({ cache }) => {
      for (let id = 0; id < 1450; id++) cache.set(`new:${id}`, 'value');
    });
    expect(survivors(cache)).toBeGreaterThan(45);
  });
});
