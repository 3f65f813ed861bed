import { expect, onTestFinished, test, vi } from 'vitest';
import { expectConsistent, fill, keysIn, openCache } from '../support/caches';
import { WRITE_CALLS } from '../support/calls';
import { expectRefusal } from '../support/errors';
import { block } from '../support/time';

const DAY = 86_400_000;

/** Bounds the remaining time by the time that really passed, so a slow machine cannot fail it. */
function expectRemaining(cache, key, ttl, startedAt) {
  const remaining = cache.remainingTtl(key);
  expect(remaining).toBeGreaterThanOrEqual(ttl - (performance.now() - startedAt) - 1);
  expect(remaining).toBeLessThanOrEqual(ttl);
}

test('an entry of 1,000 ms is a hit until then, and a miss afterwards', () => {
  const cache = openCache();
  const beforeSet = performance.now();
  cache.set('key', 'value', { ttl: 1000 });
  const afterSet = performance.now();

  let lastHitBegan = afterSet;
  for (let now = afterSet; cache.get('key') && now < afterSet + 2000; now = performance.now()) {
    lastHitBegan = now;
    block(10);
  }
  expect(performance.now() - beforeSet).toBeGreaterThan(990);
  expect(lastHitBegan - afterSet).toBeLessThan(1010);
});

test.each([
  ['get', (cache) => cache.get('key'), undefined],
  ['peek', (cache) => cache.peek('key'), undefined],
  ['has', (cache) => cache.has('key'), false],
  ['getInto', (cache) => cache.getInto('key', Buffer.alloc(8)), -1],
  ['getMany', (cache) => cache.getMany(['key']), [undefined]],
  ['remainingTtl', (cache) => cache.remainingTtl('key'), undefined],
  ['delete', (cache) => cache.delete('key'), false],
])('%s misses an expired entry that is still in memory', (_, read, miss) => {
  const cache = openCache({ background: false }).set('key', 'value', { ttl: 2 });
  block(10);
  expect(read(cache)).toEqual(miss);
  cache.maintain();
  expect(cache.stats()).toMatchObject({ entries: 0, expirations: 1, deletes: 0, hits: 0 });
});

test.each([
  ['30 days and a second', 30 * DAY + 1000],
  ['50 days', 50 * DAY],
  ['10 years', 3653 * DAY],
])('%s stays relative and exact', (_, ttl) => {
  const cache = openCache();
  const startedAt = performance.now();
  cache.set('key', 'value', { ttl }).maintain();
  expectRemaining(cache, 'key', ttl, startedAt);
});

test.each([2 ** 53, 2 ** 63 / 1000, 2 ** 64 / 1000, Number.MAX_VALUE])(
  'a ttl of %d does not wrap around',
  (ttl) => {
    const cache = openCache().set('key', 'value', { ttl });
    expect(cache.remainingTtl('key')).toBeGreaterThan(3653 * DAY);
  },
);

test.each([0.4, Number.MIN_VALUE])('a ttl of %d does not round down to forever', (ttl) => {
  const cache = openCache().set('key', 'value', { ttl });
  block(5);
  expect(cache.has('key')).toBe(false);
});

test("the cache's ttl is the default of every write", () => {
  const cache = openCache({ ttl: DAY });
  const startedAt = performance.now();
  cache.set('string', 'value').increment('counter');
  for (const [name, write] of Object.entries(WRITE_CALLS)) write(cache, name, {}, {});
  expect(cache.size).toBe(5);
  for (const key of cache.keys()) expectRemaining(cache, key, DAY, startedAt);
});

test.each([0, Infinity])('a ttl of %d means none, whatever the default', (ttl) => {
  expect(openCache({ ttl }).set('key', 1).remainingTtl('key')).toBe(Infinity);
  expect(openCache({ ttl: 1000 }).set('key', 1, { ttl }).remainingTtl('key')).toBe(Infinity);
});

test('a set replaces the deadline, and a get does not move it', () => {
  const cache = openCache().set('kept', 1, { ttl: 10 }).set('kept', 2);
  cache.set('read', 1).set('read', 2, { ttl: 60_000 });
  block(30);
  cache.maintain();
  expect(cache.getMany(['kept', 'read'])).toEqual([2, 2]);
  expect(cache.remainingTtl('read')).toBeLessThan(59_980);
});

test('a deadline moves with its entry between the tiers', () => {
  const cache = openCache({ slow: '16MiB', placement: 'naive', background: false });
  const startedAt = performance.now();
  const keys = fill(cache, { count: 2000, bytes: 4000, ttl: DAY });
  const [key] = keysIn('slow', cache, keys);
  expectRemaining(cache, key, DAY, startedAt);
  cache.get(key);
  cache.maintain();
  expect(keysIn('fast', cache, [key])).toEqual([key]);
  expectRemaining(cache, key, DAY, startedAt);
  expectConsistent(cache);
});

test("JavaScript's date has no say", () => {
  const cache = openCache().set('key', 'value', { ttl: 60_000 });
  vi.setSystemTime(Date.now() + DAY);
  onTestFinished(() => void vi.useRealTimers());
  expect(cache.get('key')).toBe('value');
});

test.each([[NaN], [-1], [-Infinity], ['5'], [5n], [null], [new Date()]])(
  'a ttl of %o is refused',
  (ttl: any) => {
    const cache = openCache().set('key', 1);
    for (const write of Object.values(WRITE_CALLS)) {
      expectRefusal(() => write(cache, 'key', 2, { ttl }), 'INVALID_TTL');
    }
    expectRefusal(() => cache.increment('key', 1, { ttl }), 'INVALID_TTL');
    expectRefusal(() => openCache({ ttl }), 'INVALID_TTL');
    expect([cache.get('key'), cache.remainingTtl('key')]).toEqual([1, Infinity]);
  },
);
