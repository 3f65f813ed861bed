// The internal calls for frameworks, and the parts of a lease that they and `fetch` rest on.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { native } from '../../dist/addon/index.js';
import { StoreRevalidation } from '../../dist/cache/revalidation.js';
import { idsOf } from '../../dist/cache/store.js';
import { expectConsistent, openCache, range } from '../support/caches';
import { startPeerOn, temporaryFolder, uniqueName } from '../support/processes';
import { until } from '../support/time';

const CHANGES = ['deleteTags', 'expireTags'];
const tagsUpTo = (count, prefix = 'tag') => range(count).map((at) => `${prefix}${at}`);
const rendered = (since, tags = ['x']) => ({ ttl: Infinity, staleFor: Infinity, tags, since });

function open(options = {}) {
  const cache = openCache(options);
  return { cache, pages: new StoreRevalidation(cache) };
}

test('times order strictly, and are real even where the cache has a clock that stands still', () => {
  const { cache, pages } = open({ now: () => 0 });
  for (const at of range(5000)) {
    const before = pages.now();
    cache[CHANGES[at % 2]](['x']);
    const { deletedAt, expiredAt } = pages.tagTimes(['never', 'x']);
    const [changed, other] = at % 2 === 0 ? [deletedAt, expiredAt] : [expiredAt, deletedAt];
    if (!(other <= before && before < changed && changed <= pages.now()))
      expect.fail(`Out of order: ${[other, before, changed]}`);
    if (pages.writeUnlessChanged('key', 1, rendered(before))) expect.fail('An old write won');
    if (!pages.writeUnlessChanged('key', 1, rendered(changed))) expect.fail('A new write lost');
  }
  const [earliest, now, latest] = [Date.now(), pages.now(), Date.now()];
  expect(now).toBeGreaterThan(earliest - 1000);
  expect(now).toBeLessThan(latest + 1000);
});

test('the times of 20,000 tags are exact, and those of forgotten ones are never too early', () => {
  const { cache, pages } = open();
  const tags = tagsUpTo(20_000);
  const times = tags.map((tag, at) => {
    cache[CHANGES[at % 2]]([tag]);
    return pages.tagTimes([tag]);
  });
  expect(times.filter(({ deletedAt, expiredAt }) => deletedAt * expiredAt !== 0)).toEqual([]);
  expect(tags.map((tag) => pages.tagTimes([tag]))).toEqual(times);
  expect(pages.tagTimes(tagsUpTo(1000, 'never'))).toMatchObject({ deletedAt: 0, expiredAt: 0 });

  const beforeFlood = pages.now();
  cache.expireTags(tagsUpTo(150_000, 'flood'));
  const later = tags.map((tag) => pages.tagTimes([tag]));
  const isEarly = (one, at) =>
    one.deletedAt < times[at].deletedAt || one.expiredAt < times[at].expiredAt;
  expect(later.filter(isEarly)).toEqual([]);
  expect(later.some(({ expiredAt }) => expiredAt > beforeFlood)).toBe(true);
  // A forgotten expiry must not pass for a deletion.
  expect(later.some(({ deletedAt }) => deletedAt > beforeFlood)).toBe(false);
});

test('times belong to a tenant, outlast clear, and start anew after a drop', () => {
  const { cache, pages } = open();
  const tenant = cache.tenant('a');
  const old = new StoreRevalidation(tenant);
  tenant.deleteTags(['x']);
  const times = old.tagTimes(['x']);
  expect(times.deletedAt).toBeGreaterThan(times.knownSince);
  expect(pages.tagTimes(['x']).deletedAt).toBe(0);
  tenant.clear();
  expect(old.tagTimes(['x'])).toEqual(times);
  tenant.drop();
  expect(() => old.tagTimes(['x'])).toThrow(/dropped/);
  const anew = new StoreRevalidation(cache.tenant('a')).tagTimes(['x']);
  expect(anew.deletedAt).toBe(0);
  expect(anew.knownSince).toBeGreaterThanOrEqual(times.deletedAt);
});

test.each(CHANGES)('%s in another process refuses an earlier render', async (change) => {
  const options = { name: uniqueName(), fast: '4MiB' };
  const [{ cache, pages }, peer] = [open(options), await startPeerOn(options)];
  cache.set('key', 'untagged');
  const since = pages.now();
  await peer.run((scope, call) => scope.cache[call](['x']), change);
  expect(pages.writeUnlessChanged('key', 'old', rendered(since, ['y', 'x']))).toBe(false);
  expect(pages.read('key')).toEqual({ value: 'untagged', isStale: false });
  expect(pages.writeUnlessChanged('key', 'other', rendered(since, ['y']))).toBe(true);
  expect(pages.writeUnlessChanged('key', 'new', rendered(pages.now()))).toBe(true);
  expect(cache.get('key')).toBe('new');
});

test('a ttl of 0 is no lifetime, and not an endless one', async () => {
  const { pages } = open();
  pages.writeUnlessChanged('key', 1, { ...rendered(pages.now()), ttl: 0 });
  await until(() => expect(pages.read('key')).toEqual({ value: 1, isStale: true }));
});

test('an entry takes 4,096 tags, keeps them in a snapshot, and goes with any', async () => {
  const [{ cache, pages }, copy] = [open({ fast: '16MiB' }), openCache({ fast: '16MiB' })];
  const write = (count) => pages.writeUnlessChanged('key', 1, rendered(0, tagsUpTo(count)));
  expect(write(4096)).toBe(true);
  expect(() => write(4097)).toThrow(/at most 4096 tags/);
  expect(() => cache.set('key', 2, { tags: tagsUpTo(129) })).toThrow(/at most 128 tags/);
  expect(cache.increment('key')).toBe(2);
  const path = join(temporaryFolder(), 'snapshot');
  await cache.save(path);
  await copy.load(path);
  expect(copy.get('key')).toBe(2);
  copy.deleteTags(['tag4095']);
  cache.expireTags(['tag2000']);
  expect([copy.has('key'), cache.has('key')]).toEqual([false, false]);
  [cache, copy].forEach(expectConsistent);
});

test('entries with 4,096 tags evict each other in a small cache', () => {
  const { cache, pages } = open();
  for (const at of range(60)) {
    pages.writeUnlessChanged(`${at}`, at, rendered(0, tagsUpTo(4096, `${at}:`)));
    expect(cache.get(`${at}`)).toBe(at);
  }
  expect(cache.stats().evictions).toBeGreaterThan(0);
  expectConsistent(cache);
});

test('a lease has one holder, until it is given up, the key is written or its time ends', async () => {
  const { cache, pages } = open();
  const first = pages.lease('key', 60_000)!;
  expect(pages.lease('key', 60_000)).toBeUndefined();
  first();
  expect(pages.lease('key', 60_000)).toBeDefined();
  first();
  expect(pages.lease('key', 60_000)).toBeUndefined();
  pages.writeUnlessChanged('key', 1, rendered(pages.now()));
  expect(pages.lease('key', 60_000)).toBeUndefined();
  cache.expireTags(['x']);
  expect(pages.lease('key', 1)).toBeDefined();
  await until(() => expect(pages.lease('key', 60_000)).toBeDefined());
});

function loadsOf(cache) {
  const key = [...idsOf(cache), 'key'] as const;
  return {
    begin: (forces = false) => native.beginLoad(...key, 60_000, undefined, 0, forces)!,
    finish: (token, value, tags?) => native.finishLoad(...key, value, 0, 0, 0, 0, token, tags),
  };
}

test('a forced lease passes a fresh value and earlier loads, which can no longer store', () => {
  const cache = openCache();
  const { begin, finish } = loadsOf(cache);
  cache.set('key', 'old');
  expect(begin()).toBeUndefined();
  const [first, second] = [begin(true), begin(true)];
  finish(first, 'first');
  expect(cache.get('key')).toBe('old');
  finish(second, 'second');
  expect(cache.get('key')).toBe('second');
});

test.each(CHANGES)('%s wins over a load that names the tag only as it ends', (change) => {
  const cache = openCache({ fast: '16MiB' });
  const { begin, finish } = loadsOf(cache);
  const token = begin();
  cache[change](['tag4095']);
  finish(token, 'old', tagsUpTo(4096));
  expect(cache.has('key')).toBe(false);
  finish(begin(), 'new', tagsUpTo(4096));
  expect(cache.get('key')).toBe('new');
});

test('a much-read page is shared unfrozen until it changes, and never with get', () => {
  const { cache, pages } = open();
  const write = (html) =>
    pages.writeUnlessChanged('key', { html, segments: new Map() }, rendered(pages.now()));
  const readOften = () => range(100).map(() => pages.read('key').value as any);
  for (const html of ['first', 'second']) {
    write(html);
    const reads = readOften();
    expect(reads[0].html).toBe(html);
    expect(reads[99]).toBe(reads[98]);
    expect(Object.isFrozen(reads[99])).toBe(false);
    expect(cache.get('key')).not.toBe(reads[99]);
  }
  readOften();
  cache.expireTags(['x']);
  expect(range(100).filter(() => !pages.read('key').isStale)).toEqual([]);
  cache.deleteTags(['x']);
  expect(pages.read('key')).toBeUndefined();
});
