import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { WRITE_CALLS } from '../support/calls';
import { expectConsistent, fill, lostKeys, openCache, range } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { temporaryFolder, uniqueName } from '../support/processes';

const keysOf = (store) => [...store.keys()].sort();

test.each(Object.entries(WRITE_CALLS))('an entry of %s goes with any of its tags', (_, write) => {
  const cache = openCache();
  const tagged = { a: ['x'], b: ['y', 'x', 'x'], c: ['y'], d: ['xx', 'X'], e: [] };
  for (const [key, tags] of Object.entries(tagged)) write(cache, key, { key }, { tags });
  cache.deleteTags([]);
  expect(cache.deleteTags(['x', 'unknown'])).toBeUndefined();
  expect(keysOf(cache)).toEqual(['c', 'd', 'e']);
  expect(cache.stats()).toMatchObject({ entries: 3, deletes: 2 });
  write(cache, 'a', 'later', { tags: ['x'] });
  expect(cache.get('a')).toBe('later');
  expectConsistent(cache);
});

test('a write replaces the tags, but for an increment and an add that stores nothing', () => {
  const cache = openCache();
  cache.setMany(
    ['retagged', 'untagged', 'counted', 'added'].map((key) => [key, 1]),
    { tags: ['old'] },
  );
  cache
    .set('retagged', 1, { tags: ['new'] })
    .set('untagged', 'text')
    .increment('counted');
  cache.add('added', 2, { tags: ['new'] });
  cache.deleteTags(['old']);
  expect(keysOf(cache)).toEqual(['retagged', 'untagged']);
  cache.deleteTags(['new']);
  expect(keysOf(cache)).toEqual(['untagged']);
});

test('tags belong to a store, and every holder loses the entry, from its heap too', () => {
  const name = uniqueName();
  const [cache, other] = [openCache({ name, copy: false }), openCache({ name })];
  for (const store of [cache, cache.tenant('a')]) store.set('key', { id: 1 }, { tags: ['x'] });
  for (let read = 0; read < 20; read++) cache.get('key');
  other.deleteTags(['x']);
  expect([cache.get('key'), cache.tenant('a').get('key')]).toEqual([undefined, { id: 1 }]);
});

test('tags that differ in any way are different tags', () => {
  const cache = openCache();
  const tags = [
    '\ud800',
    '\ud801',
    '\ufffd',
    'é',
    'Ã©',
    '\0',
    '\0\0',
    'a',
    'a\0',
    'a'.repeat(1023),
    'a'.repeat(1024),
  ];
  for (const tag of tags) cache.set(tag, 1, { tags: [tag] });
  for (const [at, tag] of tags.entries()) {
    cache.deleteTags([tag]);
    expect(keysOf(cache)).toEqual(tags.slice(at + 1).sort());
  }
});

test('the most and longest tags fit beside the longest key, and in a snapshot', async () => {
  const path = join(temporaryFolder(), 'snapshot');
  const tags = range(128).map((at) => `${at}`.padStart(1024, 't'));
  const key = 'k'.repeat(65_535);
  await openCache({ ordered: true }).set(key, 'value', { tags }).save(path);
  const cache = openCache();
  for (const tag of [tags[0], tags[64], tags[127]]) {
    await cache.load(path);
    expect(cache.get(key)).toBe('value');
    cache.deleteTags([tag]);
    expect(cache.has(key)).toBe(false);
  }
  expectConsistent(cache);
});

test('a tag holds however full the cache has been', () => {
  const cache = openCache({ slow: '4MiB', policy: 'lru' }).set('hot', 1, { tags: ['x'] });
  for (const at of range(40_000))
    cache.set(`${at}`, 'v'.repeat(300), { tags: [`own ${at}`] }).get('hot');
  expect([cache.has('hot'), cache.stats().evictions > 10_000]).toEqual([true, true]);
  cache.deleteTags(['x']);
  expect([cache.has('hot'), cache.has('39999')]).toEqual([false, true]);
  expectConsistent(cache);
});

test.each([
  ['a string', 'tag'],
  ['null', null],
  ['a Set', new Set(['tag'])],
  ['a number in the list', ['tag', 1]],
  ['a hole', Object.assign(['tag'], { length: 2 })],
  ['an empty tag', ['tag', '']],
  ['a tag of 1,025 bytes', ['tag', `${'é'.repeat(512)}a`]],
])('%s is refused as tags, and nothing changes', async (_, tags) => {
  const cache = openCache().set('key', 'old', { tags: ['tag'] });
  const refusal = {
    code: expect.stringMatching(/^ERR_TIERCACHE_INVALID_/),
    message: expect.stringMatching(/tags/),
  };
  const load = vi.fn();
  const calls = [
    ...Object.values(WRITE_CALLS).map((write) => () => write(cache, 'key', 'new', { tags })),
    () => cache.deleteTags(tags),
    () => cache.fetch('key', load, { tags }),
    () => cache.fetch('missing', load, { tags }),
  ];
  for (const call of calls) await expect((async () => call())()).rejects.toMatchObject(refusal);
  expect([[...cache.entries()], load.mock.calls]).toEqual([[['key', 'old']], []]);
});

test('an entry takes at most 128 tags, while deleteTags takes any number', () => {
  const cache = openCache().set('key', 1, { tags: ['999'] });
  const tags = range(1000).map(String);
  for (const write of Object.values(WRITE_CALLS))
    expect(() => write(cache, 'other', 1, { tags: tags.slice(0, 129) })).toThrow(/128/);
  cache.deleteTags(tags);
  expect(cache.size).toBe(0);
});

test('deleteTags needs its list and an open store, and increment takes no tags', () => {
  const cache = openCache();
  expect(() => cache.deleteTags()).toThrow(/tags/);
  expectRefusal(() => cache.increment('key', 1, { tags: ['x'] }), 'INVALID_OPTION');
  const tenant = cache.tenant('a');
  tenant.drop();
  for (const tags of [[], ['x']]) expectRefusal(() => tenant.deleteTags(tags), 'DROPPED');
  cache.close();
  for (const tags of [[], ['x']]) expectRefusal(() => cache.deleteTags(tags), 'CLOSED');
});

test('a dump keeps tags and order, and nothing comes back whose tag went meanwhile', async () => {
  const [name, directory] = [uniqueName(), temporaryFolder()];
  const cache = openCache({ name });
  const tenant = cache.tenant('nightly', {
    ordered: true,
    dumpWhenIdle: { after: 100, directory },
  });
  const kept = fill(tenant, { count: 500 });
  for (const tag of ['during', 'after'])
    tenant.setMany(
      range(200).map((at) => [`${tag}:${at}`, 1]),
      { tags: [tag] },
    );
  await vi.waitFor(() => expect(tenant.stats().entries).toBe(0), { timeout: 10_000, interval: 10 });
  openCache({ name }).tenant('nightly').deleteTags(['during']);
  // A save waits until every dump is read back.
  await cache.save(join(directory, 'snapshot'));
  expect([...tenant.keys({ prefix: 'during' })]).toEqual([]);
  expect([...tenant.keys({ prefix: 'after' })]).toHaveLength(200);
  tenant.deleteTags(['after']);
  expect([lostKeys(tenant, kept), [...tenant.keys()]]).toEqual([[], kept.toSorted()]);
  expectConsistent(cache);
});
