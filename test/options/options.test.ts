import { TierCache } from 'tiercache';
import { expect, onTestFinished, test } from 'vitest';
import { MIB, openCache } from '../support/caches';
import { WRITE_CALLS } from '../support/calls';
import { expectRefusal } from '../support/errors';

test('the default is one tier of 64 MiB, with no expiry', () => {
  const cache = new TierCache();
  onTestFinished(() => cache.close());
  expect(cache.stats()).toMatchObject({ fast: { capacity: 64 * MIB }, slow: null });
  expect(cache.set('key', 1).remainingTtl('key')).toBe(Infinity);
});

test('an undefined option is one left out', () => {
  const names = ['fast', 'slow', 'maxEntries', 'ttl', 'policy', 'placement', 'background'];
  const cache = openCache(Object.fromEntries(names.map((name) => [name, undefined])));
  expect(cache.stats()).toMatchObject({ fast: { capacity: 64 * MIB }, slow: null });
});

test.each([
  [{ maxEntires: 5 }, 'maxEntires'],
  [{ fast: { size: '4MiB', file: 'tier' } }, 'file'],
  [{ slow: { size: '4MiB', latency: 5 } }, 'latency'],
  [{ policy: { name: 'lru', k: 5 } }, '"k"'],
  [{ policy: 'newest' }, 'newest'],
  [{ policy: { samples: 5 } }, 'policy'],
  [{ policy: { name: 'lru', samples: 0 } }, 'samples'],
  [{ policy: { name: 'lru', samples: 65 } }, '64'],
  [{ policy: { name: 'lru', samples: 1.5 } }, '1.5'],
  [{ placement: 'hot' }, 'reuse-time'],
  [{ placement: 0 }, 'placement'],
  [{ maxEntries: 0 }, 'maxEntries'],
  [{ maxEntries: 2.5 }, '2.5'],
  [{ maxEntries: NaN }, 'NaN'],
  [{ maxEntries: '10' }, '"10"'],
  [{ background: 'false' }, 'background'],
  [{ fast: { size: '4MiB', node: -1 } }, 'fast.node'],
  [{ slow: { size: '4MiB', node: 0.5 } }, 'slow.node'],
])('%j is refused, with a message that names %s', (options, named) => {
  expect(expectRefusal(() => openCache(options), 'INVALID_OPTION').message).toContain(named);
});

test.each([[null], ['64MiB'], [64], [[]]])('%j is no object of options', (options: any) => {
  expectRefusal(() => new TierCache(options), 'INVALID_OPTION', TypeError);
});

test.each([Infinity, 2 ** 32, 2 ** 64, 1e300])('a maxEntries of %d caps nothing', (maxEntries) => {
  expect(openCache({ maxEntries }).set('a', 1).set('b', 2).size).toBe(2);
});

test.each(Object.entries(WRITE_CALLS))('%s refuses unknown options and a bare ttl', (_, write) => {
  const cache = openCache();
  for (const options of [{ tll: 5 }, 1000, null]) {
    expectRefusal(() => write(cache, 'key', 'value', options), 'INVALID_OPTION', TypeError);
  }
  expect(cache.size).toBe(0);
});

test('a cost is any number from 0 to 10^15', () => {
  const cache = openCache();
  for (const cost of [0, 0.5, 1e15]) {
    expect(cache.set('key', cost, { cost }).get('key')).toBe(cost);
  }
  for (const cost of [-1, NaN, 1e16, Infinity, '1'] as any[]) {
    expectRefusal(() => cache.set('key', 'value', { cost }), 'INVALID_OPTION');
  }
});
