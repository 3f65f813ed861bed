// Random calls on tiny caches, against sorted maps with tags.
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KIB, expectConsistent, openCache, range } from '../support/caches';
import { temporaryFolder } from '../support/processes';
import { BRIEF_TTL, SortedMap } from './sorted-map';

const TAGS = ['a', 'ab', 'é', '\ud800', '\ud801', 't'.repeat(1024)];
const LONG_STEM = 'k'.repeat(65_532);

let writes = 0;
/** No two writes have the same value, so an old one shows. */
const freshValue = (bytes) => `${++writes}`.padEnd(bytes, '.');

function writeAll(map, keys, bytes, options) {
  const entries = keys.map((key) => [key, freshValue(bytes)]);
  map.store.setMany(entries, options);
  for (const [key, value] of entries) map.note(key, value, options);
}

const ACTIONS = {
  set({ map, key, bytes, cost, options }) {
    const value = freshValue(bytes);
    map.store.set(key, value, { ...options, cost });
    map.note(key, value, options);
  },
  add({ map, key, bytes, options }) {
    const value = freshValue(bytes);
    if (!map.store.add(key, value, options)) return void expect(map.entries.has(key)).toBe(true);
    map.observe(key, undefined);
    map.note(key, value, options);
  },
  async fetch({ map, key, bytes, options }) {
    const value = freshValue(bytes);
    const found = await map.store.fetch(key, () => value, options);
    map.observe(key, found === value ? undefined : found);
    if (found === value) map.note(key, value, options);
  },
  increment({ map, key, options }) {
    map.store.set(key, 1, options);
    const sum = map.store.increment(key);
    map.note(key, sum, sum === 2 ? options : {});
  },
  // Often enough for the heap tier to take the value, and for the mover to promote it.
  get({ map, key }) {
    for (let read = 0; read < 4; read++) map.observe(key, map.store.get(key));
  },
  delete({ map, key }) {
    if (map.store.delete(key)) expect(map.entries.delete(key)).toBe(true);
    else map.observe(key, undefined);
  },
  deletePrefix({ map, key: prefix }) {
    const lasting = [...map.entries].filter(([key, one]) => key.startsWith(prefix) && !one.isBrief);
    const matching = map.remove((key) => key.startsWith(prefix));
    const deleted = map.store.deletePrefix(prefix);
    expect(deleted).toBeLessThanOrEqual(matching.length);
    map.losses += Math.max(0, lasting.length - deleted);
    expect(matching.filter((key) => map.store.has(key))).toEqual([]);
  },
  deleteTags: ({ map, options }) => map.deleteTags(options.tags ?? []),
  range: ({ map, bounds }) => map.checkRange(bounds),
  // Each key branches off the path of the next.
  deepen({ map, short, options }) {
    const keys = range(300).map((depth) => `${'d'.repeat(depth)}${short}`);
    writeAll(map, keys, 8, options);
  },
  widen({ map, short, bytes, options }) {
    const keys = range(bytes % 300).map((unit) => `${short}${String.fromCharCode(unit)}`);
    writeAll(map, keys, 8, options);
  },
  flood({ map, short, bytes, options }) {
    const length = Math.max(bytes, 4000);
    const keys = range(Math.ceil((1500 * KIB) / length)).map((at) => `${short}/${at}`);
    writeAll(map, keys, length, options);
  },
  // Seldom, as the rest. This is more than `deleteTags` removes at once.
  crowd({ map, short, options, isRare }) {
    if (!isRare) return;
    const keys = range(6000).map((at) => `${short}:${at}`);
    writeAll(map, keys, 8, options);
    map.deleteTags(options.tags?.slice(0, 1) ?? []);
  },
  clear({ map, isRare }) {
    if (!isRare) return;
    map.store.clear();
    map.entries.clear();
  },
  drop({ map, reopen, isRare }) {
    if (!isRare || map.store.name === undefined) return;
    map.store.drop();
    map.store = reopen(map.store.name);
    map.entries.clear();
  },
  resize({ cache, mayShrink, bytes }) {
    cache.resize({ fast: (mayShrink ? 4 : 64) * 2 ** 20 + (bytes % 2) * 2 ** 21 });
  },
  maintain: ({ cache }) => cache.maintain(),
  verify: ({ cache }) => cache.verify(),
};

const WEIGHTS = { set: 12, range: 5, get: 3, add: 2, fetch: 2, delete: 3, flood: 2, verify: 2 };

// The last four sort differently as UTF-16 and as UTF-8, and two of them make a pair.
const unit = fc.constantFrom('a', 'd', '\0', 'ÿ', '\uffff', '😀', '\ud83d', '\ude00');
const short = fc.string({ unit, maxLength: 3 });
const key = fc.oneof(
  { arbitrary: short, weight: 6 },
  fc.tuple(fc.nat(300), short).map(([depth, end]) => 'd'.repeat(depth) + end),
  fc.constantFrom('', 'a', 'aaa', 'aab', 'ÿa', '\uffff', '\ud83d').map((end) => LONG_STEM + end),
);

const step = fc.record({
  action: fc.oneof(
    ...Object.keys(ACTIONS).map((name) => ({
      arbitrary: fc.constant(name),
      weight: WEIGHTS[name] ?? 1,
    })),
  ),
  store: fc.constantFrom(0, 0, 1, 1, 2),
  key,
  short,
  bytes: fc.oneof(fc.nat(100), fc.nat(3000), fc.nat(70_000)),
  cost: fc.constantFrom(undefined, 0.1, 3, 500),
  isRare: fc.nat(3).map((draw) => draw === 3),
  options: fc.record({
    tags: fc.option(fc.array(fc.constantFrom(...TAGS), { maxLength: 3 }), { nil: undefined }),
    ttl: fc.constantFrom(undefined, undefined, undefined, BRIEF_TTL, 3_600_000),
  }),
  bounds: fc.record(
    { prefix: fc.string({ unit, maxLength: 1 }), from: key, to: key, reverse: fc.boolean() },
    { requiredKeys: [] },
  ),
});

/** A snapshot has all that stayed in the cache, in the same order and with the same tags. */
async function checkSnapshot(cache, maps, path) {
  await cache.save(path);
  const target = openCache({ fast: '128MiB' });
  await target.load(path);
  for (const map of maps) {
    const copy = new SortedMap(target.tenant(map.store.name ?? 'default'), map.isOrdered);
    for (const [key, entry] of map.entries) copy.entries.set(key, entry);
    copy.checkRange();
    map.checkRange();
    const lasting = [...map.entries].filter(([, { isBrief }]) => !isBrief);
    expect(lasting.filter(([key]) => !copy.entries.has(key))).toEqual([]);
    copy.losses = 0;
    for (const tag of TAGS) {
      copy.deleteTags([tag]);
      copy.checkRange({ reverse: true });
    }
    expect(copy.losses).toBeLessThanOrEqual(target.stats().evictions);
  }
  expectConsistent(target);
  target.close();
}

test.each([
  [{ fast: '64MiB', shards: 4 }, {}],
  [{}, {}],
  [{ shards: 8 }, { max: '1MiB' }],
  [{ shards: 3, maxEntries: 200 }, {}],
  [{ slow: '4MiB' }, { penaltyClasses: true }],
  [{ slow: '4MiB', shards: 4, placement: 'naive' }, { min: '1MiB' }],
  [
    { slow: '4MiB', shards: 2, background: false },
    { penaltyClasses: true, max: '2MiB' },
  ],
])('a cache with %j and tenants with %j behave like sorted maps', async (options: any, own) => {
  const path = join(temporaryFolder(), 'snapshot');
  const mayShrink = options.fast === undefined;
  let evictions = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.array(step, { minLength: 1, maxLength: 300, size: 'max' }),
      async (steps) => {
        const cache = openCache({ ...options, ordered: true });
        const reopen = (name) => cache.tenant(name, { ...own, ordered: name === 'ordered' });
        const maps = [
          new SortedMap(cache, true),
          new SortedMap(reopen('ordered'), true),
          new SortedMap(reopen('plain'), false),
        ];
        for (const step of steps)
          await ACTIONS[step.action]({ ...step, cache, map: maps[step.store], reopen, mayShrink });
        await checkSnapshot(cache, maps, path);
        cache.maintain();
        expectConsistent(cache);
        for (const map of maps) expect(map.store.size).toBeLessThanOrEqual(map.entries.size);
        const losses = maps.reduce((sum, map) => sum + map.losses, 0);
        expect(losses).toBeLessThanOrEqual(cache.stats().evictions);
        evictions += cache.stats().evictions;
        cache.close();
      },
    ),
    { seed: JSON.stringify([options, own]).length, numRuns: 3, endOnFailure: true },
  );
  // The roomy cache may lose nothing at all, and the others must have been full.
  expect(evictions > 0).toBe(mayShrink);
});
