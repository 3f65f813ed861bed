import { Cluster } from 'ioredis';
import { expect, test } from 'vitest';
import { openCache } from '../support/caches';
import { HOST, PREFIX, callsOf, copied, openHost, until } from './servers';
import { startShards } from './shards';

/** The slot of `key` is on its way to a master that has no other. */
async function startImport(...rules) {
  const { nodes, seeds } = await startShards(1, 1);
  const [from, to] = nodes;
  for (const { admin } of nodes) await admin.acl('SETUSER', 'default', ...rules);
  const [one, two] = [await openHost(new Cluster(seeds)), await openHost(new Cluster(seeds))];
  const slot = await from.call('KEYSLOT', `${PREFIX}key`);
  await to.call('SETSLOT', slot, 'IMPORTING', from.id);
  await from.call('SETSLOT', slot, 'MIGRATING', to.id);
  return { to, one, two };
}

test.each(['+cluster|nodes', '-cluster|nodes'])(
  'changes on a master that imports its first slot are heard, with %s',
  async (rule) => {
    const { to, one, two } = await startImport(rule);
    await one.tier.set('key', 'old');
    await copied(two, 'key', 'old');
    await until(async () =>
      expect((await to.admin.client('LIST', 'TYPE', 'pubsub')).match(/tiercache/g)).toHaveLength(2),
    );
    await copied(two, 'key', 'old');
    await one.tier.set('key', 'new');
    await copied(two, 'key', 'new');
  },
);

// Vitest fails the run for an unhandled rejection.
test('a connection that closes under a redirected call leaves no unhandled rejection', async () => {
  const { to, one } = await startImport();
  await one.tier.set('key', 1);
  to.signal('SIGSTOP');
  await expect(one.tier.set('key', 2)).rejects.toThrow('no answer');
  one.client.disconnect();
  await to.kill();
  await until(() => expect(['close', 'end']).toContain(one.client.status));
});

test('beats open no connections, and a frozen replica sends no hot read to Redis', async () => {
  const { nodes, seeds } = await startShards(1, 1);
  const [master, replica] = nodes;
  await replica.call('REPLICATE', master.id);
  await replica.admin.config('SET', 'cluster-replica-no-failover', 'yes');
  await until(async () => {
    await master.admin.publish('offset', 'moves');
    expect((await master.call('SLOTS'))[0][3]).toContain(replica.port);
  });
  const client = new Cluster([...seeds, { host: HOST, port: replica.port }]);
  const host = await openHost(client, { maxStaleness: 2000 });
  await openHost(client, { store: openCache().tenant('other'), maxStaleness: 100 });
  client.options.slotsRefreshTimeout = 60_000;
  await host.tier.set('key', 1);
  await copied(host, 'key', 1);
  replica.signal('SIGSTOP');

  const connections = async () =>
    Number(/total_connections_received:(\d+)/.exec(await master.admin.info('stats'))[1]);
  const [opened, reads, listings] = [
    await connections(),
    await callsOf(master, 'get'),
    await callsOf(master, 'cluster|slots'),
  ];
  await until(async () => {
    await host.tier.get('key');
    expect(await callsOf(master, 'cluster|slots')).toBeGreaterThan(listings + 100);
  });
  // Under load, the link of the impatient tier may break now and then.
  expect(await connections()).toBeLessThan(opened + 10);
  expect(await callsOf(master, 'get')).toBe(reads);
});
