// Under `copy: false`, a heap entry shows as the same object twice.
import { createRequire } from 'node:module';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { MIB, expectConsistent, openCache, range } from '../support/caches';
import { runScript } from '../support/child';
import { expectRefusal } from '../support/errors';
import { startPeerOn, temporaryFolder, uniqueName } from '../support/processes';
import { block } from '../support/time';
import { seededRandom, zipf } from '../support/workloads';

const { HeapTier } = createRequire(import.meta.url)('../../dist/values/heap-tier/index.js');
const { Admission } = createRequire(import.meta.url)('../../dist/values/heap-tier/admission.js');
const { Lookups } = createRequire(import.meta.url)('../../dist/values/heap-tier/lookups.js');
const { native } = createRequire(import.meta.url)('../../dist/addon/index.js');

const user = (version) => ({ version, name: 'Ada Lovelace', tags: ['a', 'b'], seen: new Date(5) });
const isHeld = (store, key) => store.peek(key) === store.peek(key);

function heat(store, key) {
  for (let read = 0; read < 100; read++) store.get(key);
}

test('a hot value enters the heap tier, and a value that was read once does not', () => {
  const cache = openCache({ copy: false }).set('hot', user(1)).set('cold', user(1));
  heat(cache, 'hot');
  cache.get('cold');
  expect([isHeld(cache, 'hot'), isHeld(cache, 'cold')]).toEqual([true, false]);
});

test('a value that proves too large is weighed once', () => {
  const rows = range(20_000).map((id) => ({ id, tags: ['a'] }));
  const cache = openCache({ copy: false, fast: '16MiB' }).set('rows', rows);
  const refuse = vi.spyOn(HeapTier.prototype, 'keepShared');
  onTestFinished(() => refuse.mockRestore());
  for (let read = 0; read < 20; read++) cache.get('rows');
  expect([refuse.mock.calls.length, isHeld(cache, 'rows')]).toEqual([1, false]);
  heat(cache.set('rows', user(1)), 'rows');
  expect(isHeld(cache, 'rows')).toBe(true);
});

test('where keys are written as often as read, few values are taken in, but a steady one is', () => {
  const cache = openCache({ copy: false }).set('steady', user(1));
  const keep = vi.spyOn(HeapTier.prototype, 'keepShared');
  onTestFinished(() => keep.mockRestore());
  const random = seededRandom(1);
  for (let step = 0; step < 100_000; step++) {
    const key = `key:${Math.floor(2000 * random())}`;
    if (random() < 0.5) cache.set(key, user(step));
    else cache.get(key);
  }
  expect(keep.mock.calls.length).toBeLessThan(2500);
  // The store has stopped looking in the heap tier, for at most this many reads.
  for (let read = 0; read < 2 ** 18; read++) cache.get('steady');
  heat(cache, 'steady');
  expect(isHeld(cache, 'steady')).toBe(true);
});

test('readers never share a pattern that remembers its last match', () => {
  const cache = openCache({ copy: false }).set('key', { pattern: /a rather long pattern/g });
  heat(cache, 'key');
  const matches = () => cache.get('key').pattern.test('a rather long pattern');
  expect([matches(), matches()]).toEqual([true, true]);
});

test('heap: 0 holds nothing', () => {
  const cache = openCache({ copy: false, heap: 0 }).set('hot', user(1));
  heat(cache, 'hot');
  expect(isHeld(cache, 'hot')).toBe(false);
});

test('by default every read of a heap entry is a copy of its own', () => {
  const cache = openCache().set('key', user(1));
  for (let read = 0; read < 20; read++) {
    const copy = cache.get('key');
    expect(copy).toEqual(user(1));
    copy.tags.push('c');
    copy.seen.setTime(9);
    copy.version++;
  }
});

describe.each([
  ['an object', user],
  ['a page', (version) => String(version).repeat(30_000)],
])('%s in the heap tier', (_, make) => {
  test.each([
    ['set', (store) => store.set('key', make(2)), make(2)],
    [
      'two sets, which bring its slot back',
      (store) => store.set('key', make(2)).set('key', make(3)),
      make(3),
    ],
    ['a value of another kind', (store) => store.set('key', 7), 7],
    ['delete', (store) => store.delete('key'), undefined],
    ['clear', (store) => store.clear(), undefined],
    ['eviction', (store) => store.set('a', 1).set('b', 2), undefined],
  ])('gives way at once to %s', (_, change, expected) => {
    const cache = openCache({ maxEntries: 2, policy: 'lru' }).set('key', make(1));
    heat(cache, 'key');
    change(cache);
    expect([cache.get('key'), cache.peek('key'), ...cache.getMany(['key', 'key'])]).toEqual(
      Array(4).fill(expected),
    );
  });

  test('expires on time', () => {
    const cache = openCache({ background: false }).set('key', make(1), { ttl: 40 });
    heat(cache, 'key');
    block(45);
    expect(cache.get('key')).toBeUndefined();
  });

  test("gives way to another process's write, and to a snapshot", async () => {
    const name = uniqueName();
    const cache = openCache({ name }).set('key', make(1));
    const path = `${temporaryFolder()}/snapshot`;
    await cache.save(path);
    const peer = await startPeerOn({ name, heap: 0 });
    heat(cache, 'key');
    await peer.run(({ cache }, value) => void cache.set('key', value), make(2));
    expect(cache.get('key')).toEqual(make(2));
    heat(cache, 'key');
    await cache.load(path);
    expect(cache.get('key')).toEqual(make(1));
  });
});

test('results, statistics and evictions are the same with and without it', () => {
  const [without, small, large] = [0, '200KiB', '8MiB'].map((heap) => {
    const cache = openCache({ heap, slow: '4MiB', background: false });
    const random = seededRandom(1);
    const versions = zipf(20_000, 0.9, 60_000).map((id, step) => {
      const found = cache.get(String(id));
      if (found === undefined || random() < 0.05)
        cache.set(String(id), { step, text: 'v'.repeat(id % 2000) });
      return found?.step;
    });
    expectConsistent(cache);
    return { versions, stats: cache.stats(), keys: [...cache.keys()] };
  });
  expect(without.stats.evictions * without.stats.promotions).toBeGreaterThan(0);
  expect(small).toEqual(without);
  expect(large).toEqual(without);
});

test('it follows the hot keys, and a key that is written as often as read stays out', () => {
  const cache = openCache({ fast: '32MiB', copy: false, heap: '1MiB' });
  for (const id of range(20_000)) cache.set(String(id), user(id));
  for (const first of [0, 10_000]) {
    let heldWhenWritten = 0;
    for (const [step, rank] of zipf(10_000, 0.99, 100_000).entries()) {
      cache.get(String(first + rank));
      if (step % 10 !== 0) continue;
      cache.set('busy', user(step)).get('busy');
      heldWhenWritten += Number(isHeld(cache, 'busy'));
    }
    expect(range(200).filter((rank) => isHeld(cache, String(first + rank))).length).toBeGreaterThan(
      170,
    );
    expect(heldWhenWritten).toBeLessThan(200);
  }
});

test.each([true, false])('with copy: %s it stays within `heap`', async (copy) => {
  const growth = await runScript(`
    const cache = new TierCache({ fast: '128MiB', heap: '4MiB', copy: ${copy} });
    const make = (id) => id % 50 ? { id, name: 'name ' + id, items: [{ id, sku: 'sku ' + id }] } : String(id).repeat(2000);
    for (let id = 0; id < 50_000; id++) cache.set(id.toString(36), make(id));
    gc();
    const before = process.memoryUsage().heapUsed;
    for (let id = 0; id < 50_000; id++) for (let read = 0; read < 70; read++) cache.get(id.toString(36));
    gc();
    report(process.memoryUsage().heapUsed - before + cache.size);`);
  expect(growth).toBeGreaterThan(1.5 * MIB);
  expect(growth).toBeLessThan(4.5 * MIB);
});

test('a bad size is refused by name', () => {
  expect(expectRefusal(() => openCache({ heap: -1 }), 'INVALID_SIZE').message).toContain('heap');
});

// Any call can overflow the stack.
describe.each([true, false])('with copy: %s', (copy) => {
  const OWNERS = {
    get: native,
    readNow: native,
    admits: Admission.prototype,
    adjust: Admission.prototype,
    noteHit: Admission.prototype,
    noteMiss: Lookups.prototype,
  };
  const HEAP_CALLS = Object.keys(OWNERS);

  test.each(HEAP_CALLS.flatMap((call) => ['before', 'after'].map((when) => [when, call])))(
    'an exception just %s %s leaves no read with an old value or that of another tenant',
    (when, call) => {
      const cache = openCache({ copy, heap: '16KiB', ttl: 600_000 });
      const stores = [cache.tenant('a'), cache.tenant('b')];
      const original = OWNERS[call][call];
      onTestFinished(() => void (OWNERS[call][call] = original));
      let [calls, isReading] = [0, false];
      OWNERS[call][call] = function (...given) {
        const fails = isReading && ++calls % 3 === 0;
        const result = fails && when === 'before' ? undefined : original.apply(this, given);
        if (fails) throw new RangeError('Forced');
        return result;
      };
      const read = (store, key) => {
        try {
          isReading = true;
          return store.get(key);
        } catch (error: any) {
          if (error.message !== 'Forced') throw error;
          return store.peek(key);
        } finally {
          isReading = false;
        }
      };
      for (const step of range(400)) {
        const [store, key] = [stores[step % 2], `key:${step % 75}`];
        const value = { tenant: store.name, step, text: 'v'.repeat(200) };
        store.set(key, value);
        expect(range(80).map(() => read(store, key))).toEqual(Array(80).fill(value));
      }
      expect(calls).toBeGreaterThan(30);
    },
  );
});

test('reads that overflow the stack, at every depth, leave the right value', async () => {
  const { overflows, wrong } = await runScript(`
    const value = 'v'.repeat(1000);
    const cache = new TierCache().set('key', value);
    let [overflows, wrong] = [0, 0];
    // A function's first call needs much stack, so each step of the first admission fails in its turn.
    function descend() {
      try { descend(); } catch {}
      try { wrong += cache.get('key') !== value; } catch { overflows++; }
    }
    descend();
    report({ overflows, wrong });`);
  expect(overflows).toBeGreaterThan(0);
  expect(wrong).toBe(0);
});
