import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { SAMPLES } from '../snapshots/samples';
import { MIB, openCache, range } from '../support/caches';
import { startPeerOn, uniqueName } from '../support/processes';
import { PREFIX, callsOf, hostOn, startProxy, startServer, until } from './servers';

async function twoHosts(options = {}, clientOptions = {}) {
  const server = await startServer();
  return {
    server,
    one: await hostOn(server, options, clientOptions),
    two: await hostOn(server, options, clientOptions),
  };
}

test.each([
  {},
  { keyPrefix: 'app:' },
  { enableAutoPipelining: true },
  { lazyConnect: true, stringNumbers: true },
])('values and changes reach another host, with %o', async (clientOptions) => {
  const { one, two } = await twoHosts({}, clientOptions);
  const samples = new Map([...SAMPLES, ['\ud801', null], ['\0"x"', false], ['x', '']]);
  await one.tier.setMany(samples);
  expect(await two.tier.getMany([...samples.keys(), 'missing'])).toEqual([
    ...samples.values(),
    undefined,
  ]);
  expect(await one.tier.deleteMany([...samples.keys(), 'missing'])).toBe(samples.size);
  await until(() => expect(two.store.size).toBe(0));
});

test('a write stays in the local store, and reads of one key are merged and then local', async () => {
  const { server, one, two } = await twoHosts();
  await one.tier.set('key', { id: 1 });
  expect(one.store.get('key')).toEqual({ id: 1 });
  await sleep(50);
  const values = await Promise.all(range(50).map(() => two.tier.get('key')));
  expect([
    new Set(values).size,
    await one.tier.get('key'),
    await two.tier.get('key'),
    await callsOf(server, 'get'),
  ]).toEqual([50, { id: 1 }, { id: 1 }, 1]);
});

test('tenants stay apart and keep their lifetimes, and no copy outlives its deadline', async () => {
  const server = await startServer();
  const [cache, other] = [openCache(), openCache()];
  const a = await hostOn(server, { store: cache.tenant('a', { ttl: 60_000 }) });
  const ab = await hostOn(server, { store: cache.tenant('a:b') });
  await a.tier.set('b:c', 1);
  await ab.tier.set('c', 2);
  const reader = await hostOn(server, { store: other.tenant('a', { ttl: 1e9 }) });
  expect([
    await reader.tier.get('b:c'),
    await ab.tier.get('c'),
    ab.store.remainingTtl('c'),
  ]).toEqual([1, 2, Infinity]);
  const remote = await server.admin.pttl('tiercache:1:a:b:c');
  for (const { store } of [a, reader])
    expect(store.remainingTtl('b:c')).toBeLessThanOrEqual(remote + 1);
  expect(remote).toBeGreaterThan(50_000);
});

test('a value too large for the local store lives in Redis alone', async () => {
  const { one } = await twoHosts();
  await one.tier.set('key', 'small');
  await one.tier.set('key', 'v'.repeat(2 * MIB));
  expect([(await one.tier.get('key')).length, one.store.size]).toEqual([2 * MIB, 0]);
});

test('a delete or a flush by any other client is heard', async () => {
  const { server, one } = await twoHosts();
  await one.tier.setMany([
    ['a', 1],
    ['b', 2],
  ]);
  await server.admin.del(`${PREFIX}a`);
  await until(() => expect([...one.store.keys()]).toEqual(['b']));
  await server.admin.flushall();
  await until(() => expect(one.store.size).toBe(0));
});

test('foreign bytes give an error for their key only, and can be replaced', async () => {
  const { server, one, two } = await twoHosts();
  await two.tier.setMany([
    ['good', 1],
    ['longer', 1],
  ]);
  await server.admin
    .multi()
    .set(`${PREFIX}text`, 'hello')
    .lpush(`${PREFIX}list`, 'x')
    .append(`${PREFIX}longer`, 'x')
    .set(`${PREFIX}\0{`, '')
    .set(PREFIX + 'k'.repeat(70_000), '')
    .exec();
  const results = await Promise.all(
    ['text', 'list', 'longer', 'good'].map((key) => one.tier.get(key).catch(({ code }) => code)),
  );
  expect(results).toEqual([...range(3).map(() => 'ERR_TIERCACHE_FOREIGN_VALUE'), 1]);
  await one.tier.set('list', 2);
  expect(await two.tier.get('list')).toBe(2);
});

test.each([
  ['read', (tier) => tier.get('key')],
  ['write', (tier) => tier.set('key', 'slow')],
])('a slow %s does not land on top of a later invalidation', async (_, call) => {
  const server = await startServer();
  const proxy = await startProxy(server);
  const [slow, other] = [await hostOn(proxy), await hostOn(server)];
  await other.tier.set('key', 'old');
  await sleep(50);
  proxy.hold('data');
  const pending = call(slow.tier);
  await sleep(100);
  await other.tier.set('key', 'new');
  await sleep(100);
  proxy.release('data');
  await pending;
  expect([slow.store.get('key'), await slow.tier.get('key')]).toEqual([undefined, 'new']);
});

test('copies are not trusted while the link is silent', async () => {
  const server = await startServer();
  const proxy = await startProxy(server);
  const [deaf, other] = [await hostOn(proxy, { maxStaleness: 200 }), await hostOn(server)];
  await deaf.tier.set('key', 'old');
  await sleep(50);
  proxy.hold('link');
  await other.tier.set('key', 'new');
  await sleep(220);
  expect([deaf.store.get('key'), await deaf.tier.get('key')]).toEqual(['old', 'new']);
  await sleep(600);
  proxy.release('link');
  await until(async () =>
    expect([await deaf.tier.get('key'), deaf.store.get('key')]).toEqual(['new', 'new']),
  );
});

test('fetch loads once, and a set or delete on another host wins over it', async () => {
  const { one, two } = await twoHosts();
  let loads = 0;
  const load = () => sleep(20, ++loads);
  expect([
    ...(await Promise.all(range(5).map(() => one.tier.fetch('a', load)))),
    await two.tier.fetch('a', load),
  ]).toEqual(range(6).map(() => 1));
  await one.tier.fetch('set', () => two.tier.set('set', 'written').then(() => 'loaded'));
  await one.tier.fetch('deleted', () =>
    two.tier.delete('deleted').then(() => sleep(100, 'loaded')),
  );
  expect(await two.tier.getMany(['set', 'deleted'])).toEqual(['written', undefined]);
});

test('fetch serves a stale value from Redis while it refreshes it', async () => {
  const { one, two } = await twoHosts();
  await one.tier.fetch('key', () => 'old', { ttl: 20, staleWhileRevalidate: 60_000 });
  await sleep(60);
  expect([
    await two.tier.get('key'),
    await two.tier.fetch('key', () => 'new', { staleWhileRevalidate: 60_000 }),
  ]).toEqual([undefined, 'old']);
  await until(async () => expect(await one.tier.get('key')).toBe('new'));
});

test('the processes of a shared cache share copies and loads', async () => {
  const server = await startServer();
  const name = uniqueName();
  const [own, far] = [await hostOn(server, { store: openCache({ name }) }), await hostOn(server)];
  const peer = await startPeerOn({ name });
  await peer.run(async (scope, port) => {
    scope.tier = await scope
      .require('tiercache/redis')
      .RedisTier.connect(scope.cache, new (scope.require('ioredis').Redis)(port, '127.0.0.1'));
    await new Promise(
      (started) =>
        void scope.tier.fetch(
          'key',
          () => (started(0), new Promise((resolve) => setTimeout(resolve, 100, 'theirs'))),
        ),
    );
  }, server.port);
  expect(await own.tier.fetch('key', () => 'mine')).toBe('theirs');

  await far.tier.set('key', 'new');
  await sleep(100);
  expect([await peer.run(({ tier }) => tier.get('key')), own.store.get('key')]).toEqual([
    'new',
    'new',
  ]);
  await peer.kill();
  await far.tier.delete('key');
  await until(() => expect(own.store.size).toBe(0));
});

test('close leaves the client open and no connection of its own', async () => {
  const server = await startServer();
  const { tier, client } = await hostOn(server);
  await tier.close();
  await expect(tier.get('key')).rejects.toHaveProperty('code', 'ERR_TIERCACHE_CLOSED');
  expect(await client.ping()).toBe('PONG');
  await until(async () =>
    expect(await client.client('LIST')).not.toContain('tiercache-invalidations'),
  );
});

test('the sample of the docs runs, and the process then exits', async () => {
  const { port } = await startServer();
  const [, code] = /```js\n(.*?)```/s.exec(readFileSync('docs/redis.md', 'utf8'));
  const env = { ...process.env, NO_COLOR: '1', REDIS_URL: `redis://127.0.0.1:${port}` };
  expect(String(execFileSync(process.execPath, ['--input-type=module', '-e', code], { env }))).toBe(
    "{ name: 'Ada' }\n",
  );
});

test('a load that follows a delete is kept', async () => {
  const { one, two } = await twoHosts();
  const keys = range(200).map(String);
  for (const key of keys) await one.tier.delete(key).then(() => one.tier.fetch(key, () => key));
  expect(await two.tier.getMany(keys)).toEqual(keys);
});

test('a refresh that finds nothing removes the stale value, and a close ends a fetch', async () => {
  const { one } = await twoHosts();
  const fetch = (value) =>
    one.tier.fetch('key', () => value, { ttl: 1, staleWhileRevalidate: 60_000 });
  await fetch('old');
  await until(async () => expect(await fetch(undefined)).toBeUndefined());
  const pending = fetch(new Promise(() => {}));
  await one.tier.close();
  await expect(pending).rejects.toHaveProperty('code', 'ERR_TIERCACHE_CLOSED');
});

test("a store's codec and copy apply to the tier, and Redis gets a form that every release reads", async () => {
  const server = await startServer();
  const codec = {
    encode: (set) => ({ members: [...set] }),
    decode: ({ members }) => new Set(members),
  };
  const [one, two] = [
    await hostOn(server, { store: openCache({ codec }) }),
    await hostOn(server, { store: openCache({ codec }) }),
  ];
  const frozen = await hostOn(server, { store: openCache({ copy: false }) });
  await one.tier.set('set', new Set([1]));
  expect(await one.tier.fetch('loaded', () => new Set([2]))).toEqual(new Set([2]));
  for (let round = 0; round < 2; round++) {
    expect(await two.tier.getMany(['set', 'loaded'])).toEqual([new Set([1]), new Set([2])]);
    expect(Object.isFrozen((await frozen.tier.get('set')).members)).toBe(true);
  }
  expect(String(await server.admin.getBuffer(`${PREFIX}set`))).toContain('{"members":[1]}');
});

test('a codec that reuses one Buffer gives each key its own value', async () => {
  const server = await startServer();
  const scratch = Buffer.alloc(5);
  const codec = { encode: (text) => scratch.fill(text), decode: String };
  const open = async () => (await hostOn(server, { store: openCache({ codec }) })).tier;
  const [one, two] = [await open(), await open()];
  const keys = ['alice', 'bobby'];
  for (const write of [
    async () =>
      expect(await Promise.all(keys.map((key) => one.fetch(key, () => key)))).toEqual(keys),
    () => Promise.all(keys.map((key) => one.set(key, key))),
    () => one.setMany(keys.map((key) => [key, key])),
  ]) {
    await one.deleteMany(keys);
    await write();
    expect(await one.getMany(keys)).toEqual(keys);
    await until(async () => expect(await two.getMany(keys)).toEqual(keys));
  }
});

test('a loaded value too large for the store still goes through the codec', async () => {
  const { tier } = await hostOn(await startServer(), { store: openCache({ codec: 'json' }) });
  const load = () => ({ password: 'secret', toJSON: () => ({ text: 'x'.repeat(2 * MIB) }) });
  const [one, two] = await Promise.all([tier.fetch('key', load), tier.fetch('key', load)]);
  expect([Object.keys(one), one === two]).toEqual([['text'], false]);
});
