// Keyv's own compliance suite runs in test/install, on the packed build.
import { setTimeout as sleep } from 'node:timers/promises';
import { createCache } from 'cache-manager';
import Keyv from 'keyv';
import { KeyvTierCache } from 'tiercache/keyv';
import { expect, test } from 'vitest';
import { MIB, openCache } from './support/caches';

const keyvOn = (cache, namespace?) => new Keyv({ store: new KeyvTierCache(cache), namespace });

test('namespaces and keys that run together stay apart, and a clear takes only its own', async () => {
  const cache = openCache().set('native', 1);
  const places = [
    ['a', 'b:c'],
    ['a:b', 'c'],
    ['ab', 'c'],
  ].map(([namespace, key]) => ({ keyv: keyvOn(cache, namespace), key }));
  for (const [at, { keyv, key }] of places.entries()) await keyv.set(key, at);
  expect(cache.size).toBe(4);
  await places[0].keyv.clear();
  expect(await Promise.all(places.map(({ keyv, key }) => keyv.get(key)))).toEqual([
    undefined,
    1,
    2,
  ]);
  expect(cache.get('native')).toBe(1);
});

test.each([1000, 50 * 365 * 86_400_000])(
  'a lifetime of %i ms reaches the cache as it is',
  async (ttl) => {
    const cache = openCache();
    await keyvOn(cache).set('key', 1, ttl);
    expect(cache.remainingTtl([...cache.keys()][0])).toBeCloseTo(ttl, -3);
  },
);

test('a past deadline or lifetime removes the old value', async () => {
  const cache = openCache();
  const [five, six] = [keyvOn(cache), new KeyvTierCache(cache)];
  expect(six.capabilities.expires).toBe(true);
  for (const time of [undefined, -5]) await five.set('a', 1, time);
  for (const time of [undefined, 1000]) await six.set('b', 1, time);
  expect(cache.size).toBe(0);
});

test('a value that is too large removes the old one', async () => {
  const keyv = keyvOn(openCache());
  await keyv.set('key', 'old');
  expect([await keyv.set('key', 'v'.repeat(MIB)), await keyv.get('key')]).toEqual([
    false,
    undefined,
  ]);
});

test('cache-manager wraps, expires and deletes through it', async () => {
  const manager = createCache({ stores: [keyvOn({ fast: '4MiB' })] });
  let loads = 0;
  const wrapped = () => manager.wrap('key', () => ({ load: ++loads }), 300);
  expect([await wrapped(), await wrapped()]).toEqual([{ load: 1 }, { load: 1 }]);
  await sleep(350);
  expect(await wrapped()).toEqual({ load: 2 });
  await manager.mset([
    { key: 'a', value: 1 },
    { key: 'b', value: 2 },
  ]);
  await manager.del('a');
  expect(await manager.mget(['a', 'b'])).toEqual([undefined, 2]);
  await manager.disconnect();
});
