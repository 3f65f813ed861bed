import { describe, expect, test } from 'vitest';
import { expectConsistent, fill, keysIn, lostKeys, openCache, tierOf } from '../support/caches';
import { blockUntil } from '../support/time';

const BYTES = 1000;

/** The fast tier holds about 3,400 of the 16,000 entries. */
function openFilled(placement, background = false) {
  const cache = openCache({ slow: '32MiB', placement, background });
  const keys = fill(cache, { count: 16_000, bytes: BYTES });
  cache.maintain();
  return { cache, keys, inSlow: keysIn('slow', cache, keys) };
}

function readRounds(cache, keys, rounds) {
  for (let round = 0; round < rounds; round++) for (const key of keys) cache.get(key);
}

const fastShare = (cache, keys) => keysIn('fast', cache, keys).length / keys.length;

describe.each(['auto', 'reuse-time', 'naive'])('%s', (placement) => {
  test('brings a hot set into the fast tier, and follows when it shifts', () => {
    const { cache, keys, inSlow } = openFilled(placement);
    for (const hot of [inSlow.slice(0, 2000), inSlow.slice(-2000)]) {
      readRounds(cache, hot, 30);
      expect(fastShare(cache, hot)).toBeGreaterThan(0.9);
    }
    expect(lostKeys(cache, keys, BYTES)).toEqual([]);
    expectConsistent(cache);
  });

  test('promotes in the background, in a loop that never yields', () => {
    const { cache, inSlow } = openFilled(placement, true);
    const hot = inSlow.slice(0, 500);
    blockUntil(() => {
      readRounds(cache, hot, 5);
      return fastShare(cache, hot) > 0.9;
    });
    expect(cache.stats().promotions).toBeGreaterThan(450);
    expectConsistent(cache);
  });

  test('promotes when both tiers are full', () => {
    const cache = openCache({ slow: '8MiB', placement, background: false });
    const keys = fill(cache, { count: 20_000, bytes: BYTES });
    const hot = keysIn('slow', cache, keys).slice(-1000);
    readRounds(cache, hot, 30);
    expect(fastShare(cache, hot)).toBeGreaterThan(0.9);
    expectConsistent(cache);
  });

  test('promotes nothing for peek and has', () => {
    const { cache, inSlow } = openFilled(placement);
    for (let round = 0; round < 50; round++) {
      expect(cache.has(inSlow[0]) && cache.peek(inSlow[0])).toHaveLength(BYTES);
    }
    cache.maintain();
    expect(tierOf(cache, inSlow[0])).toBe('slow');
  });
});

test('naive promotes on the first hit', () => {
  const { cache, inSlow } = openFilled('naive');
  cache.get(inSlow[0]);
  cache.maintain();
  expect(tierOf(cache, inSlow[0])).toBe('fast');
  expect(cache.stats().promotions).toBe(1);
});

test('demote-only never promotes', () => {
  const { cache, inSlow } = openFilled('demote-only');
  const hot = inSlow.slice(0, 500);
  readRounds(cache, hot, 30);
  cache.maintain();
  expect(fastShare(cache, hot)).toBe(0);
  expect(cache.stats().promotions).toBe(0);
  expect(cache.stats().demotions).toBeGreaterThan(0);
});

test.each([
  ['auto', true],
  ['reuse-time', true],
  ['naive', false],
])('whether %s keeps a hot set through one scan of the cold keys: %s', (placement, keeps) => {
  const { cache, inSlow } = openFilled(placement);
  const hot = inSlow.slice(0, 2000);
  readRounds(cache, hot, 30);
  readRounds(cache, inSlow.slice(2000), 1);
  cache.maintain();
  expect(fastShare(cache, hot) > 0.9).toBe(keeps);
});
