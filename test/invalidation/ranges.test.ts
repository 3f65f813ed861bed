import fc from 'fast-check';
import Keyv from 'keyv';
import { KeyvTierCache } from 'tiercache/keyv';
import { expect, test } from 'vitest';
import { expectConsistent, fill, openCache, range } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { startPeerOn, uniqueName } from '../support/processes';
import { block } from '../support/time';
import { keysWithin } from './sorted-map';

const withKeys = (store, keys) => store.setMany(keys.map((key) => [key, 1]));

test.each([
  [{}, ['', 'a', 'ab', 'b', 'c']],
  [{ from: 'a', to: 'b' }, ['a', 'ab']],
  [{ from: 'a', to: 'b', reverse: true }, ['ab', 'a']],
  [{ prefix: 'a', from: 'aa' }, ['ab']],
  [{ prefix: 'a', to: 'ab', reverse: true }, ['a']],
  [{ to: '' }, []],
  [{ to: '\0' }, ['']],
  [{ from: 'b', to: 'b' }, []],
  [{ from: 'c', to: 'a' }, []],
  [{ from: 'c', to: 'a', reverse: true }, []],
])('the range %j has %j', (bounds, keys) => {
  const cache = withKeys(openCache({ ordered: true }), ['b', 'ab', '', 'c', 'a']);
  expect([...cache.keys(bounds)]).toEqual(keys);
  expect([...cache.entries(bounds)]).toEqual(keys.map((key) => [key, 1]));
});

test("order, bounds and prefixes are JavaScript's, even when they split a surrogate pair", () => {
  const cache = openCache({ ordered: true });
  const unit = fc.constantFrom(
    ...'\0a\x7f\x80ÿ\u07ff\u0800\ud7ff\ue000\uffff',
    '\ud83d',
    '\udbff',
    '\udc00',
    '\udfff',
  );
  const text = (maxLength) => fc.string({ unit, maxLength });
  const bounds = fc.record(
    { prefix: text(2), from: text(3), to: text(3), reverse: fc.boolean() },
    { requiredKeys: [] },
  );
  const keys = fc.uniqueArray(text(4), { minLength: 50, maxLength: 200 });
  fc.assert(
    fc.property(keys, fc.array(bounds, { minLength: 5 }), text(2), (keys, ranges, prefix) => {
      cache.clear();
      withKeys(cache, keys);
      for (const one of ranges) expect([...cache.keys(one)]).toEqual(keysWithin(keys, one));
      expect(cache.deletePrefix(prefix)).toBe(keysWithin(keys, { prefix }).length);
      expect([...cache.keys()]).toEqual(keys.filter((key) => !key.startsWith(prefix)).sort());
    }),
    { seed: 5, numRuns: 150 },
  );
  expectConsistent(cache);
});

test.each([
  ['each a prefix of the next', range(2500).map((depth) => 'a'.repeat(depth))],
  ['each branching off the next', range(2500).map((depth) => `${'a'.repeat(depth)}b`)],
  [
    'that differ in their last byte',
    range(100).map((at) => 'k'.repeat(65_534) + String.fromCharCode(at)),
  ],
  [
    'that are long and branch anywhere',
    range(100).map((at) => 'b'.padStart(at * 655, 'a').padEnd(65_535, 'a')),
  ],
  [
    'of the most astral characters',
    range(20).map((at) => '😀'.repeat(16_383) + String.fromCharCode(0xd7f6 + at)),
  ],
])('keys %s are walked and deleted', (_, given) => {
  const keys = [...new Set(given)];
  const cache = withKeys(openCache({ fast: '64MiB', ordered: true }), keys);
  const middle = keys[keys.length >> 1];
  for (const bounds of [{}, { reverse: true }, { from: middle }, { to: middle, reverse: true }])
    expect([...cache.keys(bounds)]).toEqual(keysWithin(keys, bounds));
  cache.verify();
  const prefix = middle.slice(0, -1);
  expect(cache.deletePrefix(prefix)).toBe(keysWithin(keys, { prefix }).length);
  for (const key of keys) expect(cache.delete(key)).toBe(!key.startsWith(prefix));
  expect([...cache.keys()]).toEqual([]);
  expectConsistent(cache);
});

test('a walk leaves out what has expired, and counts as no access', () => {
  const cache = openCache({ ordered: true, background: false }).set('live', 1);
  fill(cache, { count: 1000, ttl: 5 });
  block(15);
  expect([...cache.entries({ from: 'a' }), ...cache.keys({ reverse: true })]).toEqual([
    ['live', 1],
    'live',
  ]);
  expect(cache.deletePrefix('key:')).toBe(0);
  expect(cache.stats()).toMatchObject({ hits: 0, misses: 0 });
});

test.each([false, true])(
  'a walk is lazy, and each key can be deleted as it comes, reverse %s',
  (reverse) => {
    const cache = openCache({ ordered: true });
    const keys = fill(cache, { count: 5000, bytes: 8 });
    const late = reverse ? 'a' : 'z';
    const seen = [];
    for (const key of cache.keys({ reverse })) {
      if (seen.push(key) === 1) cache.set(late, 1);
      cache.delete(key);
    }
    expect(seen).toEqual(keysWithin([...keys, late], { reverse }));
    expect(cache.size).toBe(0);
  },
);

test('a walk yields nothing deleted and no old value, and ends with its store', () => {
  const cache = openCache();
  const tenant = withKeys(cache.tenant('a', { ordered: true }), [...'abcdef']);
  const [entries, cleared, dropped] = range(3).map(() => tenant.entries());
  for (const walk of [entries, cleared, dropped]) walk.next();
  tenant.set('c', 2).deletePrefix('b');
  tenant.set('d', 1, { tags: ['gone'] }).deleteTags(['gone']);
  expect(Object.fromEntries(entries)).toEqual({ c: 2, e: 1, f: 1 });
  tenant.clear();
  expect([...cleared]).toEqual([]);
  tenant.drop();
  expectRefusal(() => [...dropped], 'DROPPED');
});

test.each([{ shards: 4 }, { slow: '16MiB', placement: 'naive' }])(
  'every key that stays comes once and in order while another process writes, with %j',
  async (options) => {
    const name = uniqueName();
    const cache = openCache({
      name,
      ordered: true,
      fast: 'slow' in options ? '4MiB' : '32MiB',
      ...options,
    });
    const stable = fill(cache, { count: 3000, bytes: 1500 }).sort();
    const peer = await startPeerOn({ name });
    const writing = peer.run(({ cache }) => {
      for (let round = 0; !cache.has('stop'); round = cache.increment('rounds')) {
        const stem = `key:${(round * 7) % 3000}`;
        cache.set(stem, 'v'.repeat((round * 31) % 2000));
        for (let unit = 0; unit < round % 70; unit++)
          cache.set(`${stem}+${String.fromCharCode(unit)}`, 1, { tags: [`${round % 16}`] });
        if (round % 2) cache.deletePrefix(`${stem}+`);
        cache.deleteTags([`${(round + 1) % 16}`]);
      }
    });
    const deadline = performance.now() + 30_000;
    for (let walk = 0; walk < 20 || (cache.peek('rounds') ?? 0) < 3000; walk++) {
      expect(performance.now()).toBeLessThan(deadline);
      const reverse = walk % 2 === 1;
      const seen = [...cache.keys({ prefix: 'key:', reverse })];
      if (reverse) seen.reverse();
      expect(seen.filter((key, at) => at > 0 && !(seen[at - 1] < key))).toEqual([]);
      expect(seen.filter((key) => !key.includes('+'))).toEqual(stable);
    }
    cache.set('stop', 1);
    await writing;
    expect(cache.stats().evictions).toBe(0);
    expectConsistent(cache);
  },
);

test("the order's memory counts for its tenant, and comes back", () => {
  const cache = openCache({ fast: '16MiB', background: false });
  const [plain, ordered] = [cache.tenant('plain'), cache.tenant('ordered', { ordered: true })];
  for (const tenant of [plain, ordered]) fill(tenant, { count: 10_000, bytes: 8 });
  expect(ordered.stats().bytes).toBeGreaterThan(plain.stats().bytes);
  ordered.set('other', 1).deletePrefix('key:');
  cache.maintain();
  expect(ordered.stats().bytes).toBeLessThan(plain.stats().bytes / 50);
});

test('Keyv iterates in order over an ordered store, and clears only its namespace', async () => {
  const cache = openCache({ ordered: true });
  const keys = range(200).map((at) => `${(at * 37) % 200}`);
  const [own, first, second] = [{ fast: '4MiB', ordered: true }, cache, cache].map(
    (store, at) => new Keyv({ store: new KeyvTierCache(store), namespace: 'n'.repeat(at + 1) }),
  );
  const listed = async (keyv) => {
    const found = [];
    for await (const [key] of keyv.iterator()) found.push(key);
    return found;
  };
  for (const keyv of [own, first, second]) {
    for (const key of keys) await keyv.set(key, 1);
    expect(await listed(keyv)).toEqual(keys.toSorted());
  }
  await first.clear();
  expect([await listed(first), await listed(second)]).toEqual([[], keys.toSorted()]);
  await own.disconnect();
});

test.each(['keys', 'entries'])('%s refuses bad bounds at the call', (method) => {
  const cache = openCache({ ordered: true });
  for (const bounds of [{ from: 1 }, { to: null }, { reverse: 'yes' }, { limit: 1 }])
    expect(() => cache[method](bounds)).toThrow(Object.keys(bounds)[0]);
  for (const bounds of [{ from: 'a' }, { to: '' }, { reverse: true }]) {
    const error = expectRefusal(() => cache.tenant('plain')[method](bounds), 'INVALID_OPTION');
    expect(error.message).toContain('ordered');
  }
});

test('trees make way when the fast tier shrinks below their size', () => {
  const cache = openCache({ fast: '40MiB', slow: '64MiB', ordered: true, background: false });
  const keys = range(400_000).map((at) => (at * 7919).toString(2));
  for (const key of keys) cache.set(key, 1);
  cache.resize({ fast: '4MiB' });
  cache.set('new', 1);
  expectConsistent(cache);
  expect(cache.size).toBe(keys.length + 1);
  expect(cache.stats().fast.entries).toBeGreaterThan(1000);
});
