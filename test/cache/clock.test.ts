import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { expectConsistent, fill, openCache } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { temporaryFolder } from '../support/processes';

const HOUR = 3_600_000;

test('fake timers expire entries', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const cache = openCache({ now: () => Date.now(), ttl: HOUR });
  cache.set('key', 'value');
  vi.advanceTimersByTime(HOUR - 1);
  expect([cache.get('key'), cache.remainingTtl('key')]).toEqual(['value', 1]);
  vi.advanceTimersByTime(1);
  expect(cache.get('key')).toBeUndefined();
});

test.each<[string, (store) => unknown, unknown]>([
  ['get', (store) => store.get('key'), undefined],
  ['peek', (store) => store.peek('key'), undefined],
  ['has', (store) => store.has('key'), false],
  ['getInto', (store) => store.getInto('key', Buffer.alloc(8)), -1],
  ['getMany', (store) => store.getMany(['key']), [undefined]],
  ['add', (store) => store.add('key', 1), true],
  ['increment', (store) => store.increment('key'), 1],
  ['touch', (store) => store.touch('key'), false],
  ['take', (store) => store.take('key'), undefined],
  ['delete', (store) => store.delete('key'), false],
  ['deletePrefix', (store) => store.deletePrefix('k'), 0],
  ['keys', (store) => [...store.keys()], []],
  ['size', (store) => store.size, 0],
  ['stats', (store) => store.stats().entries, 0],
  ['set', (store) => store.set('key', 1, { ttl: 5 }).remainingTtl('key'), 5],
  ['setMany', (store) => store.setMany([['key', 1]], { ttl: 5 }).remainingTtl('key'), 5],
  ['fetch', (store) => store.fetch('key', () => 'new'), 'new'],
])('%s goes by the clock', async (_, call, result) => {
  for (const storeOf of [(cache) => cache, (cache) => cache.tenant('tenant')]) {
    let time = -50.5;
    const store = storeOf(openCache({ now: () => time })).set('key', 'old', { ttl: HOUR });
    time += HOUR;
    expect(await call(store)).toEqual(result);
  }
});

test('real time expires nothing, and counts are exact at once', async () => {
  let time = 0;
  const cache = openCache({ now: () => time, shards: 4, slow: '4MiB' });
  fill(cache, { count: 2000, ttl: 1 });
  await setTimeout(120);
  expect(cache.size).toBe(2000);
  time = 1;
  expect(cache.stats()).toMatchObject({ entries: 0, expirations: 2000 });
  expectConsistent(cache);
});

test('a snapshot ages by a clock that gives dates, and by real time under one that does not', async () => {
  const folder = temporaryFolder();
  const leftAfter = async (saved, loaded) => {
    const [source, target] = [saved, loaded].map((time) => openCache({ now: () => time }));
    await source.set('key', 1, { ttl: 2 * HOUR }).save(join(folder, 'file'));
    await target.load(join(folder, 'file'));
    return target.remainingTtl('key');
  };
  expect(await leftAfter(2e12, 2e12 + HOUR)).toBe(HOUR);
  expect(await leftAfter(2e12, 2e12 + 2 * HOUR)).toBeUndefined();
  expect(await leftAfter(0, 5)).toBeCloseTo(2 * HOUR, -5);
});

test('a clock that throws, lies or calls the cache leaves it whole', () => {
  let now = () => 0;
  const cache = openCache({ now: () => now() }).set('key', { old: true });
  now = () => expect.unreachable('No time');
  expect(() => cache.set('key', 'new')).toThrow('No time');
  for (const time of [NaN, Infinity, 1e16, '5', new Date(), undefined]) {
    now = () => time as number;
    expect(expectRefusal(() => cache.delete('key'), 'INVALID_OPTION').message).toContain('now');
  }
  now = () => cache.set('other', { inner: 'bytes' }).size;
  cache.set('own', { outer: 'bytes' });
  expect(cache.getMany(['key', 'own'])).toEqual([{ old: true }, { outer: 'bytes' }]);
  expectConsistent(cache);
});

test.each([{ now: 5 }, { now: () => 0, name: 'shared' }])('%o is refused', (options) => {
  expect(expectRefusal(() => openCache(options), 'INVALID_OPTION').message).toContain('now');
});
