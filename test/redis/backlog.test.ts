import { Cluster, Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { MIB, openCache, range } from '../support/caches';
import { HOST, hostOn, openHost, startServer, until } from './servers';
import { startShards } from './shards';

const VALUE = Buffer.alloc(16 * MIB);
const FULL = /too many bytes are unanswered/;
const overfill = (tiers) =>
  Promise.allSettled(range(18).map((at) => tiers[at % tiers.length].set(`key:${at}`, VALUE)));

async function alone(options = {}) {
  const server = await startServer();
  return { server, client: new Redis(server.port, HOST, options) };
}

async function clustered() {
  // A node learns its own address from another.
  const { nodes, seeds } = await startShards(1, 1);
  return { server: nodes[0], client: new Cluster(seeds) };
}

test.each([
  ['a client', alone],
  ['a client with commandTimeout', () => alone({ commandTimeout: 800 })],
  ['a cluster', clustered],
])('the tiers of %s stop sending to a Redis that reads nothing', async (_, start) => {
  const { server, client } = await start();
  const { tier } = await openHost(client, { timeout: 1000 });
  const second = await openHost(client, { timeout: 1000, store: openCache().tenant('second') });
  server.signal('SIGSTOP');
  await overfill([tier, second.tier]);
  await expect(tier.set('key', 1)).rejects.toThrow(FULL);
  await expect(second.tier.get('key')).rejects.toThrow(FULL);
  server.signal('SIGCONT');
  await until(() => tier.set('key', 2));
  expect(await until(() => tier.get('key'))).toBe(2);
});

test('calls that the client dropped with their connection no longer count', async () => {
  const server = await startServer();
  const { tier } = await hostOn(
    server,
    { timeout: 1000 },
    { autoResendUnfulfilledCommands: false },
  );
  server.signal('SIGSTOP');
  await overfill([tier]);
  await expect(tier.set('key', 1)).rejects.toThrow(FULL);
  await server.kill();
  await server.start();
  await until(() => tier.set('key', 2));
});

test('a Redis that answers in time takes a burst of any size', async () => {
  const { tier } = await hostOn(await startServer(), { timeout: 600_000 });
  expect((await overfill([tier])).filter(({ status }) => status === 'rejected')).toEqual([]);
});
