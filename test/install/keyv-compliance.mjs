// Keyv's own suite, for whichever Keyv is installed beside it.
import { setTimeout as sleep } from 'node:timers/promises';
import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import Keyv from 'keyv';
import { TierCache } from 'tiercache';
import { KeyvTierCache } from 'tiercache/keyv';
import * as vitest from 'vitest';

const cache = new TierCache();
const store = () => new KeyvTierCache(cache);
vitest.beforeEach(() => cache.clear());

// The suite was written for Keyv 5, where deleteMany gives one boolean and not one for each key.
const isKeyv6 = !('opts' in new Keyv());
const OUTDATED = '.deleteMany([keys]) with nonexistent keys resolves to false';
const inKeyv6 = async () =>
  vitest.expect(await new Keyv({ store: store() }).deleteMany(['a', 'b'])).toEqual([false, false]);
const it = (name, body) => vitest.it(name, isKeyv6 && name === OUTDATED ? inKeyv6 : body);

keyvTestSuite({ ...vitest, it }, Keyv, store);
keyvIteratorTests(vitest, Keyv, store);

vitest.test('the cache itself expires an entry after its 1,000 ms', async () => {
  await new Keyv({ store: store() }).set('key', 1, 1000);
  const [key] = cache.keys();
  vitest.expect(cache.remainingTtl(key)).toBeGreaterThan(900);
  await sleep(1100);
  vitest.expect(cache.has(key)).toBe(false);
});
