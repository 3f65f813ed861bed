// Random calls on tiny caches, against a Map. The cache may forget an entry, but only as an
// eviction or expiry that it counts, and it may never give anything but the latest value.
import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MIB, PLACEMENTS, expectConsistent, noise, openCache } from '../support/caches';
import { expectRefusal } from '../support/errors';

// It shrinks just enough to be compressed.
const SOURCE = noise(MIB);
for (let at = 0; at < MIB; at += 512) SOURCE.fill(at % 251, at, at + 100);
const OVERSIZED = Buffer.alloc(MIB + 1);
const BRIEF_TTL = 1;

class Model {
  readonly entries = new Map();
  forgotten = 0;

  constructor(readonly cache) {}

  /** Checks what a read gave, and takes note when the cache has let the entry go. */
  observe(key, found) {
    const known = this.entries.get(key);
    if (found === undefined) this.forgotten += Number(this.entries.delete(key));
    else expect(isDeepStrictEqual(found, known), `the value of ${key}`).toBe(true);
  }

  /** Every loss that was seen must have been counted. */
  audit() {
    const listed = [...this.cache.keys()];
    expect(listed.filter((key) => !this.entries.has(key))).toEqual([]);
    expect(new Set(listed).size).toBe(listed.length);
    for (const key of [...this.entries.keys()]) this.observe(key, this.cache.peek(key));
    this.cache.maintain();
    const { evictions, expirations } = this.cache.stats();
    expect(this.forgotten).toBeLessThanOrEqual(evictions + expirations);
    expectConsistent(this.cache);
  }
}

function makeValue({ kind, length, offset }) {
  const bytes = SOURCE.subarray(offset, offset + length);
  if (kind === 'buffer') return bytes;
  if (kind === 'number') return length;
  if (kind === 'object') return { offset, text: bytes.toString('latin1', 0, MIB / 2) };
  return bytes.toString(kind);
}

const ACTIONS = {
  set(cache, model, { key, value, ttl }) {
    cache.set(key, value, { ttl });
    model.entries.set(key, value);
    const found = cache.get(key);
    if (ttl !== BRIEF_TTL) expect(found === undefined, `${key} is missing at once`).toBe(false);
    model.observe(key, found);
  },
  // Often enough for the heap tier to take the value, and to serve it.
  get(cache, model, { key }) {
    for (let read = 0; read < 4; read++) model.observe(key, cache.get(key));
  },
  getInto(cache, model, { key }) {
    if (!Buffer.isBuffer(model.entries.get(key))) return;
    const target = Buffer.allocUnsafe(model.entries.get(key).length);
    const length = cache.getInto(key, target);
    expect([-1, target.length]).toContain(length);
    model.observe(key, length < 0 ? undefined : target);
  },
  add(cache, model, { key, value, ttl }) {
    if (!cache.add(key, value, { ttl })) return void expect(model.entries.has(key)).toBe(true);
    model.observe(key, undefined);
    model.entries.set(key, value);
  },
  increment(cache, model, { key }) {
    const known = model.entries.get(key);
    let sum;
    try {
      sum = cache.increment(key, 0.5);
    } catch (error) {
      expect(error).toHaveProperty('code', 'ERR_TIERCACHE_NOT_A_NUMBER');
      return void expect(['string', 'object']).toContain(typeof known);
    }
    if (sum !== known + 0.5) {
      expect(sum).toBe(0.5);
      model.observe(key, undefined);
    }
    model.entries.set(key, sum);
  },
  delete(cache, model, { key }) {
    if (cache.delete(key)) expect(model.entries.delete(key)).toBe(true);
    else model.observe(key, undefined);
  },
  deletePrefix(cache, model, { key: prefix }) {
    const matching = [...model.entries.keys()].filter((key) => key.startsWith(prefix));
    const deleted = cache.deletePrefix(prefix);
    expect(deleted).toBeLessThanOrEqual(matching.length);
    model.forgotten += matching.length - deleted;
    for (const key of matching) model.entries.delete(key);
  },
  // Seldom, so that the cache still fills.
  clear(cache, model, { key }) {
    if (key !== 'a0') return;
    cache.clear();
    model.entries.clear();
    expect(cache.size).toBe(0);
  },
  refusedSet(cache, _, { key }) {
    expectRefusal(() => cache.set(key, OVERSIZED), 'VALUE_TOO_LARGE');
  },
  flood(cache, model, { key, recipe }) {
    const length = Math.min(Math.max(recipe.length, 2000), 100_000);
    for (let index = 0; index * length < 600_000; index++) {
      const value = SOURCE.subarray(index, index + length);
      cache.set(`${key}/${index}`, value);
      model.entries.set(`${key}/${index}`, value);
    }
  },
  maintain: (cache) => cache.maintain(),
  verify: (cache) => cache.verify(),
};

const WEIGHTS = { set: 6, get: 6, flood: 4, getInto: 2, add: 2, increment: 2, delete: 2 };

const step = fc.record({
  action: fc.oneof(
    ...Object.keys(ACTIONS).map((name) => ({
      arbitrary: fc.constant(name),
      weight: WEIGHTS[name] ?? 1,
    })),
  ),
  key: fc
    .tuple(fc.constantFrom('a', 'é', '€'), fc.nat(2), fc.constantFrom('', '', '', '/0'))
    .map((parts) => parts.join('')),
  recipe: fc.record({
    kind: fc.constantFrom('buffer', 'latin1', 'utf16le', 'object', 'number'),
    length: fc.oneof(fc.nat(100), fc.nat(5000), fc.nat(70_000), fc.nat(MIB)),
    offset: fc.nat(1000),
  }),
  ttl: fc.constantFrom(undefined, undefined, BRIEF_TTL, 3_600_000),
});

test.each([
  {},
  { maxEntries: 20 },
  { shards: 8 },
  { heap: '300KiB', copy: false },
  { shards: 4, maxEntries: 20 },
  { shards: 3, slow: '4MiB' },
  { slow: '4MiB', background: false },
  { maxEntries: 1000, slow: { size: '4MiB', compress: true } },
  ...PLACEMENTS.map((placement) => ({ slow: '4MiB', placement })),
])('a cache with %j behaves like a Map that may forget', (options) => {
  let evictions = 0;
  fc.assert(
    fc.property(fc.array(step, { maxLength: 300, size: 'max' }), (steps) => {
      const cache = openCache(options);
      const model = new Model(cache);
      for (const step of steps) {
        ACTIONS[step.action](cache, model, { ...step, value: makeValue(step.recipe) });
      }
      model.audit();
      evictions += cache.stats().evictions;
      cache.close();
    }),
    {
      seed: JSON.stringify(options).length,
      numRuns: 8,
      interruptAfterTimeLimit: 40_000,
      markInterruptAsFailure: true,
    },
  );
  expect(evictions).toBeGreaterThan(0);
});
