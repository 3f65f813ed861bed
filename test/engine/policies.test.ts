import { describe, expect, test } from 'vitest';
import { POLICIES } from '../../dist/options/cache.js';
import { expectConsistent, openCache, range, valueFor } from '../support/caches';
import { loop, missRatio, seededRandom, zipf } from '../support/workloads';

// Four entries are fewer than a sample, so each choice is exact. In order of arrival:
//   old: hit 3 times, the last long ago     big: large, hit twice
//   cheap: low cost, hit twice              rare: hit once, last of all
function victimOf(policy) {
  const cache = openCache({ policy, maxEntries: 4, background: false });
  cache.set('old', 'v', { cost: 100 }).set('big', 'v'.repeat(300), { cost: 1000 });
  cache.set('cheap', 'v', { cost: 1 }).set('rare', 'v', { cost: 100 });
  for (const key of 'old big old old big cheap cheap rare'.split(' ')) cache.get(key);
  cache.set('new', 'v');
  return ['old', 'big', 'cheap', 'rare'].filter((key) => !cache.has(key));
}

test.each([
  ['lru', 'old'],
  ['fifo', 'old'],
  ['mru', 'rare'],
  ['lfu', 'rare'],
  ['lrfu', 'rare'],
  ['lru-k', 'rare'],
  ['lirs', 'rare'],
  ['size', 'big'],
  ['gds', 'cheap'],
  ['gdsf', 'cheap'],
  ['lfuda', 'cheap'],
  ['hyperbolic', 'cheap'],
])('%s evicts the %s entry', (policy, victim) => {
  expect(victimOf(policy)).toEqual([victim]);
});

test.each(POLICIES)('%s keeps its invariants with mixed sizes on two tiers', (policy) => {
  const cache = openCache({ policy, slow: '4MiB' });
  const random = seededRandom(1);
  for (const id of zipf(20_000, 0.6, 25_000)) {
    const key = `key:${id}`;
    const value = valueFor(key, id % 50 === 0 ? 20_000 : id % 1500);
    const found = cache.get(key);
    if (found === undefined) cache.set(key, value, { cost: random() });
    else if (found !== value) expect.unreachable(`${key} has a wrong value`);
  }
  expect(cache.stats().evictions).toBeGreaterThan(0);
  expectConsistent(cache);
});

describe('auto', () => {
  test('is the default', () => {
    const keys = loop(1200, 20_000);
    expect(missRatio(keys, { maxEntries: 1000 })).toBe(
      missRatio(keys, { maxEntries: 1000, policy: 'auto' }),
    );
  });

  test('keeps most of a loop that defeats lru', () => {
    const keys = loop(1200, 60_000);
    expect(missRatio(keys, { maxEntries: 1000, policy: 'lru' })).toBeGreaterThan(0.9);
    expect(missRatio(keys, { maxEntries: 1000 })).toBeLessThan(0.35);
  });

  test('keeps its hot keys through a scan of three times its size', () => {
    const cache = openCache({ maxEntries: 2000, background: false });
    const hot = range(1000).map((id) => `hot:${id}`);
    for (const key of hot) cache.set(key, 'v');
    for (let round = 0; round < 3; round++) cache.getMany(hot);
    for (const id of range(6000)) cache.set(`scan:${id}`, 'v');
    expect(hot.filter((key) => cache.has(key)).length).toBeGreaterThan(980);
  });

  test('follows a working set that drifts, nearly as well as lru', () => {
    const random = seededRandom(2);
    const keys = range(200_000).map((step) => Math.floor(step / 10 + random() * 800));
    const options = { maxEntries: 1000 };
    expect(missRatio(keys, options)).toBeLessThan(
      missRatio(keys, { ...options, policy: 'lru' }) + 0.01,
    );
  });

  test('learns from misses that no write follows', () => {
    const cache = openCache({ maxEntries: 5000, background: false });
    let late = 0;
    for (const step of range(100_000)) {
      cache.set(`key:${step}`, 1);
      if (cache.get(`key:${step - 1500}`) === undefined && step > 50_000) late++;
    }
    expect(late).toBeLessThan(500);
  });

  test('takes its history from the budget, and gives it back', () => {
    const cache = openCache({ background: false, maxEntries: 20_000 });
    for (const id of range(20_000)) cache.set(`a${id}`, 'v');
    const before = cache.stats().fast.overhead;
    for (const id of range(5000)) cache.set(`b${id}`, 'v');
    expect(cache.stats().fast.overhead - before).toBeGreaterThan(20_000 * 8);
    cache.clear();
    cache.maintain();
    expect(cache.stats().fast.overhead).toBeLessThan(before);
  });
});

describe('when phases alternate', () => {
  const random = seededRandom(3);
  const drift = (phase) =>
    range(40_000).map((step) => phase * 1e5 + Math.floor(step / 10 + random() * 800));
  const alternate = (steady) => [1, 2, 3].flatMap((phase) => [...steady(phase), ...drift(phase)]);
  const ratio = (keys, policy) => missRatio(keys, { maxEntries: 1000, policy });

  test('dlru beats every fixed number of samples', () => {
    const keys = alternate(() => loop(1200, 40_000));
    const fixed = [1, 2, 5, 10, 16].map((samples) => ratio(keys, { name: 'lru', samples }));
    expect(ratio(keys, 'dlru')).toBeLessThan(Math.min(...fixed));
  });

  test('adaptive beats both of its experts', () => {
    const keys = alternate((phase) => zipf(10_000, 0.8, 40_000, phase));
    expect(ratio(keys, 'adaptive')).toBeLessThan(Math.min(ratio(keys, 'lru'), ratio(keys, 'lfu')));
  });
});

test('dlru falls back to 5 samples when it sees too few keys', () => {
  const keys = loop(120, 200_000);
  const ratio = (policy) => missRatio(keys, { maxEntries: 100, policy });
  expect(Math.abs(ratio('dlru') - ratio({ name: 'lru', samples: 5 }))).toBeLessThan(0.04);
  expect(ratio({ name: 'lru', samples: 1 })).toBeLessThan(ratio('dlru') - 0.2);
});
