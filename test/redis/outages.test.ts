import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { openCache, range } from '../support/caches';
import { uniqueName } from '../support/processes';
import { expectCoherence, hostOn, startProxy, startServer, until } from './servers';

const FAILED = { code: 'ERR_TIERCACHE_REDIS' };

test.each([
  ['dead', (server) => server.kill(), (server) => server.start()],
  ['stopped', (server) => server.signal('SIGSTOP'), (server) => server.signal('SIGCONT')],
])(
  'while Redis is %s, writes fail and fetch loads, and then it recovers',
  async (_, fail, recover) => {
    const server = await startServer();
    const { tier, store } = await hostOn(server, { timeout: 200, maxStaleness: 100 });
    await tier.set('copied', 1);
    await fail(server);
    await sleep(120);
    for (const call of [tier.set('key', 1), tier.delete('key'), tier.get('copied')].map((pending) =>
      expect(pending).rejects.toMatchObject(FAILED),
    ))
      await call;
    expect([await tier.fetch('loaded', () => 2), store.has('key'), store.has('loaded')]).toEqual([
      2,
      false,
      false,
    ]);
    await recover(server);
    await until(async () => expect((await tier.set('key', 3), store.get('key'))).toBe(3));
  },
);

test('a write that failed for want of a connection is not sent later', async () => {
  const server = await startServer();
  const { tier, client } = await hostOn(server, { timeout: 100 });
  await server.kill();
  await until(() => expect(client.status).not.toBe('ready'));
  await expect(tier.set('key', 1)).rejects.toMatchObject(FAILED);
  await server.start();
  expect(await until(() => tier.get('key'))).toBeUndefined();
});

test('a server that is out of memory refuses writes, and still reads and deletes', async () => {
  const server = await startServer();
  const [{ tier }, other] = [await hostOn(server), await hostOn(server)];
  await other.tier.set('old', 1);
  await server.admin.config('SET', 'maxmemory', '1');
  const [write, read] = await Promise.allSettled([tier.set('key', 1), tier.get('old')]);
  expect([write, read, await tier.delete('old')]).toMatchObject([
    { reason: { message: expect.stringContaining('OOM') } },
    { value: 1 },
    true,
  ]);
});

test('connect says why it cannot receive invalidations', async () => {
  const server = await startServer();
  await server.admin.acl('SETUSER', 'default', '-client|tracking');
  await expect(hostOn(server, { timeout: 100 })).rejects.toThrow(/NOPERM.*allow CLIENT TRACKING/);
});

test.each([
  ['racing writers', () => sleep(500)],
  [
    'cut connections',
    async ({ admin }) => {
      for (const type of range(9).map((at) => (at % 3 ? 'pubsub' : 'normal')))
        await admin.client('KILL', 'TYPE', type).then(() => sleep(170));
    },
  ],
  [
    'a restart',
    (server) =>
      server
        .kill()
        .then(server.start)
        .then(() => sleep(100)),
  ],
])('after %s, no host differs from Redis', async (_, disturb) => {
  const server = await startServer();
  const name = uniqueName();
  const hosts = await Promise.all(
    [{}, {}, { name }, { name }].map((options) => hostOn(server, { store: openCache(options) })),
  );
  await expectCoherence(
    hosts,
    () => hostOn(server),
    () => disturb(server),
  );
});

test('a write whose answer was lost is not sent again over a later one', async () => {
  const server = await startServer();
  const proxy = await startProxy(server);
  const [cut, other] = [await hostOn(proxy), await hostOn(server)];
  proxy.hold('data');
  const lost = expect(cut.tier.set('key', 'old')).rejects.toMatchObject(FAILED);
  await until(async () => expect(await other.tier.get('key')).toBe('old'));
  await other.tier.set('key', 'new');
  cut.client.stream.destroy();
  await lost;
  expect(await cut.tier.get('key')).toBe('new');
});
