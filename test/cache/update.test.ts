import { describe, expect, test } from 'vitest';
import { expectConsistent, noise, openCache, range } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { startPeerOn, uniqueName } from '../support/processes';

const fail = () => {
  throw new Error('It failed');
};

describe('update', () => {
  test('makes, changes and deletes a value, and returns what it stored', () => {
    const cache = openCache();
    const append = (list = []) => [...list, list.length];
    expect([cache.update('key', append), cache.update('key', append)]).toEqual([[0], [0, 1]]);
    expect(cache.get('key')).toEqual([0, 1]);
    expect(cache.update('key', () => undefined)).toBeUndefined();
    expect(cache.has('key')).toBe(false);
    expect(cache.stats()).toMatchObject({ sets: 2, deletes: 1, misses: 1, hits: 3 });
  });

  test('keeps tags, and the deadline unless it is given a ttl', () => {
    let time = 0;
    const cache = openCache({ ttl: 1000, now: () => time });
    cache.set('key', 1, { ttl: 100, tags: ['tag'] });
    time = 40;
    const leftAfter = (key, options?) => {
      cache.update(key, () => 'x'.repeat(5000), options);
      return cache.remainingTtl(key);
    };
    expect(leftAfter('key')).toBe(60);
    expect(leftAfter('key', { ttl: 500 })).toBe(500);
    expect(leftAfter('key', { ttl: 0 })).toBe(Infinity);
    expect(leftAfter('key')).toBe(Infinity);
    expect(leftAfter('new')).toBe(1000);
    cache.deleteTags(['tag']);
    expect([...cache.keys()]).toEqual(['new']);
  });

  test.each([
    ['a string', 'old', 'new'],
    ['a number', 1, 2],
    ['a string and the same bytes', 'same', Buffer.from('same')],
    ['a large string', 'a'.repeat(100_000), 'b'.repeat(100_000)],
    ['a missing key', undefined, 'new'],
    ['a deleted key', 'old', undefined],
  ])('runs again when a write comes between: %s', (_, first, second) => {
    const cache = openCache();
    const put = (value) => (value === undefined ? cache.delete('key') : cache.set('key', value));
    put(first);
    const seen: unknown[] = [];
    cache.update('key', (current) => {
      if (seen.push(current) === 1) put(second);
      return seen.length;
    });
    expect(seen).toEqual([first, second]);
    expect(cache.get('key')).toBe(2);
  });

  test('sees no value that expires while it runs', () => {
    let time = 0;
    const cache = openCache({ now: () => time }).set('key', 10, { ttl: 5 });
    expect(cache.update('key', (count = 0) => ((time = 5), count + 1))).toBe(1);
  });

  test('changes nothing when change throws, or makes what cannot be stored', () => {
    const cache = openCache().set('key', 'old');
    expect(() => cache.update('key', fail)).toThrow('It failed');
    expectRefusal(() => cache.update('key', async () => 'new'), 'INVALID_VALUE');
    expectRefusal(() => cache.update('key', () => noise(2 ** 21)), 'VALUE_TOO_LARGE');
    expectRefusal(() => cache.update('key', 'new'), 'INVALID_ARGUMENT');
    expectRefusal(() => cache.update('key', () => 'new', { tags: [] }), 'INVALID_OPTION');
    expect(cache.get('key')).toBe('old');
  });

  test('gives up on a change that always writes its own key, and ends if it closes the cache', () => {
    const cache = openCache();
    expectRefusal(() => cache.update('key', () => cache.increment('key')), 'CONTENDED');
    expectConsistent(cache);
    expectRefusal(() => cache.update('key', () => (cache.close(), 1)), 'CLOSED');
  });

  test('wins over a load', async () => {
    const cache = openCache();
    await cache.fetch('key', () => (cache.update('key', () => 'updated'), 'loaded'));
    expect(cache.get('key')).toBe('updated');
  });
});

describe('take', () => {
  test('gives the value once', () => {
    const cache = openCache().set('key', { list: [1] });
    expect([cache.take('key'), cache.take('key'), cache.size]).toEqual([
      { list: [1] },
      undefined,
      0,
    ]);
  });

  test('leaves a value that its codec cannot decode', () => {
    const cache = openCache({ codec: { encode: String, decode: fail } }).set('key', 1);
    expect(() => cache.take('key')).toThrow('It failed');
    expect(cache.has('key')).toBe(true);
  });
});

test('racing processes lose no update, and each ticket goes to one of them', async () => {
  const [name, rounds] = [uniqueName(), 3000];
  const cache = openCache({ name, fast: '16MiB' });
  for (const ticket of range(rounds)) cache.set(`ticket:${ticket}`, ticket);
  const peers = await Promise.all(range(3).map(() => startPeerOn({ name })));
  const race = ({ cache }, rounds) => {
    for (cache.increment('ready'); cache.get('ready') < 3;);
    const taken = [];
    for (let round = 0; round < rounds; round++) {
      taken.push(cache.take(`ticket:${round}`));
      cache.update('small', ({ count } = { count: 0 }) => ({ count: count + 1 }));
      cache.update('large', (text = '0') => String(Number(text) + 1).padEnd(3000));
    }
    return taken.filter((ticket) => ticket !== undefined);
  };
  const taken = await Promise.all(peers.map((peer) => peer.run(race, rounds)));
  expect(taken.flat().sort((a, b) => a - b)).toEqual(range(rounds));
  expect([cache.get('small').count, Number(cache.get('large'))]).toEqual([3 * rounds, 3 * rounds]);
});
