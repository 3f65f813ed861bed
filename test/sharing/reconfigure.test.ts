import { TierCache } from 'tiercache';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { native } from '../../dist/addon/index.js';
import { idsOf } from '../../dist/cache/store.js';
import { POLICIES } from '../../dist/options/cache.js';
import { MIB, expectConsistent, fill, lostKeys, openCache, range } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { startPeer, startPeerOn, temporaryFolder, uniqueName } from '../support/processes';
import { SYSTEM, skips } from '../support/systems';

const PATIENT = { timeout: 20_000 };

// Unlike `openCache`, it gives no size of its own.
const open = (options) => openCache({ fast: undefined, ...options });
const change = (options) => open({ ...options, reconfigure: true });
const mismatchOf = (options) => expectRefusal(() => open(options), 'MISMATCH').message;

/** What the engine acts on. */
function stateOf(cache, tenant = 'default') {
  const { pools, maxEntries } = native.survey(idsOf(cache)[0]);
  const { ttl, policy } = pools.find(({ name }) => name === tenant)!;
  return { fast: cache.stats().fast.capacity, ttl, policy: POLICIES[policy], maxEntries };
}

test('create: false attaches, and never makes a cache', async () => {
  const name = uniqueName();
  for (let tries = 0; tries < 2; tries++)
    expect(expectRefusal(() => open({ name, create: false }), 'NOT_FOUND').message).toContain(name);
  const peer = await startPeerOn({ name, fast: '4MiB' });
  await peer.run(({ cache }) => void cache.set('key', 1));
  const cache = open({ name, create: false });
  expect([cache.created, cache.get('key')]).toEqual([false, 1]);
});

test.each([
  { create: false },
  { reconfigure: true },
  { name: 'a', create: 0 },
  { name: 'a', reconfigure: 'yes' },
])('%o is refused', (options) => {
  expectRefusal(() => open(options), 'INVALID_OPTION', TypeError);
});

test.each([
  [{ fast: '1GiB' }, 'fast: 4 MiB, not 1 GiB'],
  [{ fast: 4 * MIB + 1 }, 'fast: 4194304 bytes, not 4194305 bytes'],
  [{ ttl: 500, maxEntries: 9 }, 'maxEntries: no limit, not 9; ttl: none, not 500 ms'],
  [{ policy: { name: 'lru', samples: 4 } }, "policy: 'auto', not { name: 'lru', samples: 4 }"],
  [{ partition: { interval: 9 } }, "'optimal', not { strategy: 'optimal', interval: 9 ms }"],
])('the mismatch of %o has both values and the remedy', (other, text) => {
  const name = uniqueName();
  openCache({ name });
  expect(mismatchOf({ name, ...other })).toContain(`${text}. Add \`reconfigure: true\``);
});

test('another process acts on the new options, and keeps its entries', async () => {
  const name = uniqueName();
  const peer = await startPeerOn({ name, fast: '4MiB', slow: '4MiB', maxEntries: 1000 });
  const keys = fill(open({ name }), { count: 1000 });
  const options = { fast: '16MiB', slow: '8MiB', ttl: 60_000, policy: 'lru', maxEntries: 40_000 };
  const cache = change({ name, ...options });
  expect([cache.created, lostKeys(cache, keys)]).toEqual([false, []]);
  const seen = await peer.run(({ cache }) => {
    for (let at = 0; at < 30_000; at++) cache.set(`new:${at}`, 'x'.repeat(300));
    return { stats: cache.stats(), ttl: cache.remainingTtl('new:29999') };
  });
  expect(seen.stats).toMatchObject({ entries: 31_000, slow: { capacity: 8 * MIB } });
  expect(seen.ttl).toBeLessThanOrEqual(60_000);
  expect(cache.remainingTtl(keys[0])).toBe(Infinity);
  change({ name, ttl: 0 });
  expect(stateOf(cache)).toEqual({ fast: 16 * MIB, ttl: 0, policy: 'lru', maxEntries: 40_000 });
  expectConsistent(cache);
});

test('64 MiB grows to 1 GiB', () => {
  const name = uniqueName();
  const first = open({ name }).set('key', 1);
  change({ name, fast: '1GiB' });
  expect([first.stats().fast.capacity, first.get('key')]).toEqual([1024 * MIB, 1]);
});

test('lower limits evict at once, and hold', () => {
  const name = uniqueName();
  const cache = openCache({ name, fast: '16MiB', shards: 4, ordered: true });
  fill(cache, { count: 15_000 });
  fill(cache.tenant('a', { min: '1MiB' }), { count: 15_000 });
  change({ name, fast: '8MiB' });
  expect(cache.stats().evictions).toBeGreaterThan(0);
  expectConsistent(cache);
  change({ name, maxEntries: 100 });
  expect(cache.stats().entries).toBe(100);
  fill(cache, { count: 500, prefix: 'more:' });
  expect(cache.stats().entries).toBe(100);
  expectConsistent(cache);
  change({ name, maxEntries: Infinity });
  fill(cache, { count: 500, prefix: 'last:' });
  expect(cache.stats().entries).toBe(600);
  expectConsistent(cache);
});

test("tenants follow the cache's ttl and policy, unless they gave their own", () => {
  const name = uniqueName();
  const cache = openCache({ name, ttl: 1000, policy: 'fifo' });
  cache.tenant('follows');
  cache.tenant('own', { ttl: 1000, policy: 'fifo' });
  change({ name, ttl: 2000, policy: 'lfu' }).tenant('later');
  for (const tenant of ['follows', 'later'])
    expect(stateOf(cache, tenant)).toMatchObject({ ttl: 2000, policy: 'lfu' });
  expect(stateOf(cache, 'own')).toMatchObject({ ttl: 1000, policy: 'fifo' });
});

test('the modeller of another process follows `partition`', async () => {
  const name = uniqueName();
  const peer = await startPeerOn({ name, fast: '16MiB', partition: 'equal' });
  const budgets = () =>
    peer.run(async ({ cache }) => {
      const tenants = ['a', 'b'].map((one) => cache.tenant(one));
      await cache.rebalance();
      return tenants.map((tenant) => tenant.stats().budget);
    });
  const curveTo = (missRatio) => [
    { bytes: 0, missRatio: 1 },
    { bytes: 16 * MIB, missRatio },
  ];
  const [flat, steep] = [curveTo(1), curveTo(0)];
  // The opener leaves at once, so that only the peer can model.
  const ratioWith = async (partition) => {
    change({ name, partition }).close();
    const [a, b] = await budgets();
    return a / b;
  };
  expect(await ratioWith('equal')).toBe(1);
  expect(await ratioWith({ curves: { a: steep, b: flat } })).toBeGreaterThan(2);
  expect(await ratioWith({ model: 'aet', curves: { a: flat, b: steep } })).toBeLessThan(0.5);
  expect(await ratioWith('equal')).toBe(1);
});

test('`ordered` changes while the store is empty', () => {
  const name = uniqueName();
  const cache = openCache({ name });
  change({ name, ordered: true });
  expect([...cache.set('b', 1).set('a', 1).keys({ from: 'a' })]).toEqual(['a', 'b']);
  expect(mismatchOf({ name, ordered: false })).toContain('ordered: true, not false');
});

const LONG_CURVE = range(500).map((at) => ({ bytes: at * 1001, missRatio: 1 / (at + 1) }));
const LONG_CURVES = Object.fromEntries(range(100).map((at) => [at, LONG_CURVE]));

test.each([
  ['slow: none, not 8 MiB', { slow: '8MiB' }],
  ["placement: 'auto', not 'naive'", { placement: 'naive' }],
  ['background: true, not false', { background: false }],
  ['ordered: false, not true', { ordered: true }],
  ['fast: 8 MiB, not 1 PiB. That tier has addresses for no more than', { fast: '1024TiB' }],
  ["fast: 8 MiB, not 4 MiB. That is too small for the tenants' minimums", { fast: '4MiB' }],
  ['no room for such long curves', { partition: { curves: LONG_CURVES } }],
])('nothing changes with %s', (text, other) => {
  const name = uniqueName();
  const cache = openCache({ name, fast: '8MiB' }).set('key', 1);
  cache.tenant('a', { min: '5MiB' });
  const before = stateOf(cache);
  const options = { name, reconfigure: true, fast: '12MiB', ttl: 5, policy: 'lru', ...other };
  expect(mismatchOf(options)).toContain(text);
  expect([stateOf(cache), cache.get('key')]).toEqual([before, 1]);
  expect(mismatchOf({ name, ttl: 5 })).toContain('ttl: none');
});

test('restarted workers with the first or the previous options attach, and change nothing', () => {
  const name = uniqueName();
  const deploy = (number) => ({ name, fast: (4 + number) * MIB, ttl: 1000 + number });
  const cache = open(deploy(0));
  for (const number of [1, 2, 3]) change(deploy(number));
  for (const number of [0, 2, 3]) open(deploy(number));
  expect(mismatchOf(deploy(1))).toContain('fast: 7 MiB, not 5 MiB; ttl: 1003 ms, not 1001 ms');
  expect(stateOf(cache)).toMatchObject({ fast: 7 * MIB, ttl: 1003 });
  cache.resize({ fast: '20MiB' });
  change(deploy(3));
  expect(stateOf(cache).fast).toBe(7 * MIB);
});

test("a change that comes between an opener's look and its own is kept, and the last wins", () => {
  const name = uniqueName();
  const cache = openCache({ name });
  const spy = vi.spyOn(native, 'reconfigure').mockImplementationOnce((...args) => {
    change({ name, ttl: 1, policy: 'lru' });
    return native.reconfigure(...args);
  });
  onTestFinished(() => spy.mockRestore());
  change({ name, ttl: 2 });
  expect(stateOf(cache)).toMatchObject({ ttl: 2, policy: 'lru' });
  open({ name, ttl: 2, policy: 'lru' });
});

test('openers that race and are killed leave one whole set of options', async () => {
  const name = uniqueName();
  const cache = openCache({ name, fast: '8MiB', ttl: 8e6, maxEntries: 8000, shards: 2 });
  const churn = ({ TierCache }, name) => {
    const once = (size) => {
      const policy = size % 2 === 0 ? 'auto' : 'lru';
      const options = { fast: size * 2 ** 20, ttl: size * 1e6, maxEntries: size * 1000, policy };
      const opened = new TierCache({ name, reconfigure: true, ...options });
      for (let at = 0; at < 500; at++) opened.set(`${Math.random()}`, 'x'.repeat(300));
      opened.close();
    };
    once(9);
    setTimeout(() => {
      for (;;) once(4 + Math.floor(Math.random() * 12));
    }, 1);
  };
  for (let round = 0; round < 4; round++) {
    const peers = range(2).map(() => startPeer());
    await Promise.all(peers.map((peer) => peer.run(churn, name)));
    await new Promise((resolve) => setTimeout(resolve, 100));
    expect(peers.map(({ child }) => child.exitCode)).toEqual([null, null]);
    await Promise.all(peers.map((peer) => peer.kill()));
    await vi.waitFor(() => {
      const { fast, ...rest } = stateOf(cache);
      const size = fast / MIB;
      const policy = size % 2 === 0 ? 'auto' : 'lru';
      expect(rest).toEqual({ ttl: size * 1e6, maxEntries: size * 1000, policy });
    }, PATIENT);
    cache.verify();
  }
});

test('a holder finishes the change of an opener that was killed in the middle of it', async () => {
  const name = uniqueName();
  const cache = openCache({ name, fast: '64MiB' });
  fill(cache, { count: 400_000, bytes: 8 });
  const [id] = idsOf(cache);
  const peer = startPeer();
  await peer.run(() => 'ready');
  void peer.run(({ TierCache }, name) => {
    new TierCache({ name, reconfigure: true, maxEntries: 10, ttl: 9000, fast: '8MiB' });
  }, name);
  // The evictions take the peer far longer than this loop needs to notice.
  await new Promise(setImmediate);
  for (
    const end = Date.now() + PATIENT.timeout;
    native.reconfigurations(id) === 0 && Date.now() < end;
  );
  await peer.kill();
  const wanted = { maxEntries: 10, ttl: 9000, fast: 8 * MIB };
  await vi.waitFor(() => expect(stateOf(cache)).toMatchObject(wanted), PATIENT);
  expect(cache.stats().entries).toBe(10);
  cache.verify();
});

describe.skipIf(skips(SYSTEM !== 'linux', 'reconfiguring a directory', 'Only Linux has them'))(
  'a cache in a directory',
  () => {
    async function leaveCache() {
      const place = { name: uniqueName(), directory: temporaryFolder() };
      const peer = await startPeerOn({ ...place, fast: '4MiB', policy: 'lru' });
      await peer.run(({ cache }) => void cache.set('key', 1));
      const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
      onTestFinished(() => warn.mockRestore());
      return { place, peer, warn };
    }

    test("takes the opener's options once nobody holds it", async () => {
      const { place, peer, warn } = await leaveCache();
      const options = { ...place, fast: '8MiB', ttl: 7000 };
      mismatchOf(options);
      await peer.kill();
      const cache = open(options);
      expect([cache.created, cache.get('key'), warn.mock.calls]).toEqual([false, 1, []]);
      expect(stateOf(cache)).toMatchObject({ fast: 8 * MIB, ttl: 7000, policy: 'lru' });
      await startPeerOn(options);
      mismatchOf({ ...place, fast: '4MiB' });
    });

    test('is dropped with a warning if they do not fit, but never under create: false', async () => {
      const { place, peer, warn } = await leaveCache();
      const options = { ...place, fast: '4MiB', slow: '4MiB' };
      mismatchOf({ ...options, reconfigure: true });
      await peer.kill();
      mismatchOf({ ...options, create: false });
      const kept = new TierCache({ ...place, create: false });
      expect(kept.get('key')).toBe(1);
      kept.close();

      const cache = open(options);
      expect([cache.created, cache.size, cache.stats().slow?.capacity]).toEqual([true, 0, 4 * MIB]);
      expect(warn.mock.calls).toEqual([
        [expect.stringContaining('slow: none, not 4 MiB'), { code: 'TIERCACHE_CACHE_DROPPED' }],
      ]);
    });

    test('is not dropped for a size that the host cannot have', async () => {
      const { place, peer } = await leaveCache();
      await peer.kill();
      expectRefusal(() => open({ ...place, fast: '1024TiB' }), 'NO_MEMORY');
      expect(open(place).get('key')).toBe(1);
    });

    test('is not made under create: false', () => {
      const directory = temporaryFolder();
      const options = { name: uniqueName(), directory, create: false };
      expect(expectRefusal(() => open(options), 'NOT_FOUND').message).toContain(directory);
      expect(require('node:fs').readdirSync(directory)).toEqual([]);
    });
  },
);
