import { once } from 'node:events';
import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { HOST, callsOf, copied, hostOn, openHost, startServer, until } from './servers';

test('after a Sentinel failover, reads follow the new master while the old one still serves', async () => {
  const [old, heir] = [await startServer(), await startServer()];
  await heir.admin.replicaof(HOST, old.port);
  await until(async () => expect(await heir.admin.info('replication')).toContain('link_status:up'));
  // Sentinel would demote it after some seconds, and so end the staleness by itself.
  await old.admin.acl('SETUSER', 'default', '-slaveof', '-replicaof');
  const sentinel = await startServer({ sentinelOf: old });
  const sentinels = [{ host: HOST, port: sentinel.port }];
  const host = await openHost(new Redis({ sentinels, name: 'main' }));
  await host.tier.set('key', 'old');
  await copied(host, 'key', 'old');
  await until(() => sentinel.admin.call('SENTINEL', 'FAILOVER', 'main'));
  const { tier: other } = await hostOn(heir);
  await until(() => other.set('key', 'new'));
  await copied(host, 'key', 'new');
  expect(await old.admin.info('replication')).toContain('role:master');

  await sentinel.kill();
  await host.tier.set('key', 'last');
  await copied(host, 'key', 'last');
});

test.each([
  ['set', (tier) => tier.set('key', 1)],
  ['delete', (tier) => tier.delete('key')],
])('a %s that a demoted master refuses reaches reconnectOnError', async (_, write) => {
  const [old, heir] = [await startServer(), await startServer()];
  const reconnectOnError = ({ message }) => message.startsWith('READONLY');
  const host = await hostOn(old, {}, { reconnectOnError });
  await old.admin.replicaof(HOST, heir.port);
  // As when a name in DNS moves.
  host.client.options.port = heir.port;
  await expect(write(host.tier)).rejects.toThrow('READONLY');
  await until(() => host.tier.set('key', 2));
  await copied(host, 'key', 2);
});

test('copies outlast a reconnection to the same server, but not one to another', async () => {
  const [server, other] = [await startServer(), await startServer()];
  const host = await hostOn(server, { maxStaleness: 60_000 });
  await host.tier.set('key', 1);
  await copied(host, 'key', 1);
  const reconnected = once(host.client, 'ready');
  await server.admin.config('SET', 'timeout', 1);
  await reconnected;
  await server.admin.config('SET', 'timeout', 0);
  await until(async () => {
    const reads = await callsOf(server, 'get');
    expect([await host.tier.get('key'), await callsOf(server, 'get')]).toEqual([1, reads]);
  });
  expect(await callsOf(server, 'subscribe')).toBe(1);

  host.client.options.port = other.port;
  host.client.disconnect(true);
  await once(host.client, 'ready');
  expect(await host.tier.get('key')).toBeUndefined();
  await until(() => expect(host.store.size).toBe(0));
});
