import { Cluster, Redis } from 'ioredis';
import ioredis510 from 'ioredis-5.10';
import ioredis58 from 'ioredis-5.8';
import ioredis6 from 'ioredis-6';
import { expect, test } from 'vitest';
import { range } from '../support/caches';
import { HOST, copied, hostOn, openHost, startServer, until } from './servers';
import { startShards } from './shards';

const KEYS = range(40).map(String);

async function expectToWork(newClient) {
  const [one, two] = [await openHost(newClient()), await openHost(newClient())];
  await one.tier.setMany(KEYS.map((key) => [key, key]));
  expect(await two.tier.getMany([...KEYS, 'missing'])).toEqual([...KEYS, undefined]);
  await copied(two, '0', '0');
  expect(await one.tier.deleteMany(KEYS)).toBe(KEYS.length);
  await until(() => expect(two.store.size).toBe(0));
}

test.each<[string, any, object]>([
  ['5.8', ioredis58, {}],
  ['5.10', ioredis510, {}],
  ['5.11', { Cluster, Redis }, {}],
  ['6', ioredis6, {}],
  ['6 and the replies of RESP3', ioredis6, { protocol: 3, replyMapping: 'resp3' }],
])('ioredis %s works with auto-pipelining, alone and in a cluster', async (_, kinds, options) => {
  const [{ port }, { seeds }] = await Promise.all([startServer(), startShards(2)]);
  const shared = { enableAutoPipelining: true, keyPrefix: 'app:' };
  await expectToWork(() => new kinds.Redis(port, HOST, { ...shared, ...options }));
  await expectToWork(() => new kinds.Cluster(seeds, { ...shared, redisOptions: options }));
});

test.each(['eval', 'get', 'pttl'])('connect refuses a user who may not %s', async (command) => {
  const server = await startServer();
  await server.admin.acl('SETUSER', 'default', `-${command}`);
  await expect(hostOn(server)).rejects.toThrow(/NOPERM.*must be allowed EVAL/);
});

test('a user who may only read some keys is served', async () => {
  const server = await startServer();
  await (await hostOn(server)).tier.set('user:1', 1);
  await server.admin.acl(
    'SETUSER',
    'reader',
    'on',
    'nopass',
    '~*:user:*',
    '&*',
    '+@all',
    '-@write',
  );
  await copied(await hostOn(server, {}, { username: 'reader', password: 'any' }), 'user:1', 1);
});

test('a plain client is served on a cluster of one shard, and refused on more', async () => {
  const [one, two] = await Promise.all([startShards(1), startShards(2)]);
  await expectToWork(() => new Redis(one.nodes[0].port, HOST));
  await expect(hostOn(two.nodes[0])).rejects.toThrow('give a Cluster');
  // The slot of this tag is in the first half.
  await (await hostOn(two.nodes[0], { prefix: '{b}' })).tier.set('key', 1);
});
