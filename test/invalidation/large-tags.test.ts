// Tags with more entries than deleteTags removes at once. The rest are hidden, and collected later.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectConsistent, fill, lostKeys, openCache, range } from '../support/caches';
import { startPeerOn, temporaryFolder, uniqueName } from '../support/processes';
import { blockUntil, until } from '../support/time';

const MANY = 20_000;

function tagMany(store, tag, { count = MANY, value = 1 as unknown, others = [] } = {}) {
  const keys = range(count).map((at) => `${tag}:${at}`);
  store.setMany(
    keys.map((key) => [key, value]),
    { tags: [...others, tag] },
  );
  return keys;
}

const openStill = (options = {}) => openCache({ fast: '32MiB', background: false, ...options });

/** Also makes sure that the test is about entries that wait to be collected. */
function hide(store, tag) {
  store.deleteTags([tag]);
  expect(store.size).toBeGreaterThan([...store.keys()].length + 1000);
}

test.each([{}, { ordered: true, shards: 3 }])(
  'no call finds a hidden entry, with %j',
  async (options) => {
    const name = uniqueName();
    const [cache, other] = [openStill({ name, ...options }), openStill({ name })];
    const keys = tagMany(cache, 'big', { value: 'old' }).filter((_, at) => at % 40 === 0);
    range(5).forEach(() => other.getMany(keys));
    const kept = fill(cache, { count: 1000 });
    hide(cache, 'big');
    const reads = (key) => [
      other.get(key),
      other.peek(key),
      other.remainingTtl(key),
      other.has(key),
      other.getInto(key, Buffer.alloc(8)),
    ];
    expect(keys.map(reads)).toEqual(keys.map(() => [undefined, undefined, undefined, false, -1]));
    expect(other.getMany(keys).filter(Boolean)).toEqual([]);
    expect([...other.keys()].sort()).toEqual(kept.toSorted());

    for (const [at, key] of keys.entries()) {
      if (at % 4 === 0) expect(other.delete(key)).toBe(false);
      if (at % 4 === 1) expect(other.add(key, 'new')).toBe(true);
      if (at % 4 === 2) expect(other.increment(key)).toBe(1);
      if (at % 4 === 3) expect(await other.fetch(key, () => 'new')).toBe('new');
    }
    cache.verify();
    expect(other.deletePrefix('big:')).toBe((keys.length * 3) / 4);
    cache.maintain();
    expect([cache.size, lostKeys(cache, kept)]).toEqual([1000, []]);
    expectConsistent(cache);
  },
);

test('the mover collects them, as deletes', () => {
  const cache = openCache({ fast: '4MiB', slow: '32MiB', ordered: true }).set('kept', 1);
  tagMany(cache, 'big', { value: 'v'.repeat(300) });
  cache.deleteTags(['big']);
  blockUntil(() => cache.size === 1);
  expect(cache.stats()).toMatchObject({ deletes: MANY, evictions: 0, expirations: 0 });
  expectConsistent(cache);
});

test('a key that is written again under a tag still being collected stays, until the tag goes again', () => {
  const cache = openStill({ shards: 2 });
  const keys = tagMany(cache, 'big', { others: ['all'] });
  const rewritten = [...keys.filter((_, at) => at % 50 === 0), 'new key'];
  const rewrite = (value) =>
    cache.setMany(
      rewritten.map((key) => [key, value]),
      { tags: ['big'] },
    );
  hide(cache, 'big');
  rewrite(2);
  cache.deleteTags(['big']);
  expect([...cache.keys()]).toEqual([]);
  rewrite(3);
  cache.deleteTags(['all']);
  cache.verify();
  cache.maintain();
  expect([cache.size, cache.getMany(rewritten)]).toEqual([
    rewritten.length,
    rewritten.map(() => 3),
  ]);
  cache.deleteTags(['big']);
  expect(cache.size).toBe(0);
  expectConsistent(cache);
});

// More than a shard can hide at one time.
test('many large tags go in a row, and no other entry is lost', () => {
  const cache = openStill({ fast: '128MiB', shards: 1 });
  const tags = range(140).map((at) => `tag ${at}`);
  const samples = tags.map((tag) =>
    tagMany(cache, tag, { count: 2400 }).filter((_, at) => at % 240 === 0),
  );
  for (const [at, tag] of tags.slice(0, -1).entries()) {
    cache.deleteTags([tag]);
    expect(samples.flat().filter((key) => cache.has(key))).toEqual(samples.slice(at + 1).flat());
  }
  cache.maintain();
  expect(cache.stats()).toMatchObject({ entries: 2400, evictions: 0 });
  expectConsistent(cache);
});

test.each([
  [{ fast: '8MiB' }, {}],
  [{ maxEntries: MANY + 1000 }, {}],
  [{}, { max: '6MiB' }],
])('a write in a full cache takes their room before it evicts, with %j and %j', (options, own) => {
  const cache = openStill({ policy: 'lru', ...options });
  const tenant = cache.tenant('a', own);
  const kept = fill(tenant, { count: 1000, bytes: 200, prefix: 'oldest:' });
  tagMany(tenant, 'big', { value: 'v'.repeat(200) });
  hide(tenant, 'big');
  const later = fill(tenant, { count: MANY - 2000, bytes: 200 });
  expect(lostKeys(tenant, [...kept, ...later], 200)).toEqual([]);
  expectConsistent(cache);
});

test('a large tag goes from a cache that is full of it', () => {
  const cache = openCache({ ordered: true, shards: 2 });
  for (const round of range(3)) {
    tagMany(cache, 'big', { count: 60_000, value: `${round}`.repeat(20) });
    cache.deleteTags(['big']);
    expect([...cache.keys()]).toEqual([]);
  }
  expect(cache.stats().evictions).toBeGreaterThan(0);
  expectConsistent(cache);
});

test.each([true, false])('deletePrefix of every key does not count them, ordered %s', (ordered) => {
  const cache = openStill({ ordered }).set('big:kept', 1);
  tagMany(cache, 'big');
  hide(cache, 'big');
  expect(cache.deletePrefix('big:')).toBe(1);
  expectConsistent(cache);
});

test('a snapshot leaves them out', async () => {
  const path = join(temporaryFolder(), 'snapshot');
  const [cache, target] = [openStill().set('kept', 1), openStill()];
  tagMany(cache, 'big');
  hide(cache, 'big');
  await cache.save(path);
  await target.load(path);
  expect(target.size).toBe(1);
});

test.each(['clear', 'drop'])('a tenant starts afresh after a %s in mid-collection', (method) => {
  const cache = openStill();
  const open = () => cache.tenant('a', { ordered: true });
  tagMany(open(), 'big');
  hide(open(), 'big');
  open()[method]();
  const keys = tagMany(open(), 'big', { count: 100 });
  cache.maintain();
  expect([open().size, [...open().keys()]]).toEqual([100, keys.sort()]);
  expectConsistent(cache);
});

test("a tenant's calls do not collect what another has hidden", () => {
  const cache = openStill();
  const [large, small] = [cache.tenant('large'), cache.tenant('small', { max: '64KiB' })];
  fill(small, { count: 1000 });
  tagMany(large, 'big');
  hide(large, 'big');
  const hidden = large.size;
  fill(small, { count: 10, prefix: 'key:new:' });
  expect(small.deletePrefix('key:')).toBeGreaterThan(10);
  expect(large.size).toBe(hidden);
});

test('a large tag is still only hidden when it follows more tags than there are tombstones', () => {
  const cache = openStill();
  const tags = range(140).map((at) => `small${at}`);
  for (const tag of tags) tagMany(cache, tag, { count: 100 });
  tagMany(cache, 'big');
  cache.deleteTags([...tags, 'big']);
  expect(cache.size).toBeGreaterThan(MANY * 0.9);
  expect([...cache.keys()]).toEqual([]);
  cache.maintain();
  expect(cache.size).toBe(0);
});

test('no counter outlives its tag by being raised while the tombstones are all in use', async () => {
  const name = uniqueName();
  const cache = openStill({ name });
  const tags = range(130).map((at) => `other${at}`);
  for (const tag of tags) tagMany(cache, tag, { count: 1500 });
  const counters = tagMany(cache, 'big', { value: 1e9 });
  const peer = await startPeerOn({ name });
  const raising = peer.run(({ cache }, count) => {
    for (let step = 0; !cache.has('done'); step++) cache.increment(`big:${step % count}`);
  }, MANY);
  await until(() => expect(cache.get('big:0')).toBeGreaterThan(1e9));
  cache.deleteTags([...tags, 'big']);
  cache.set('done', 1);
  await raising;
  expect(counters.filter((key) => cache.get(key) >= 1e9)).toEqual([]);
});
