import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { failing, slowLoader, watchLoads } from '../fetch/loaders';
import { range } from '../support/caches';
import { PREFIX, callsOf, copied, hostOn, startProxy, startServer, until } from './servers';

async function withExpired(options) {
  const server = await startServer();
  const [{ tier }, { tier: other }] = await Promise.all([hostOn(server), hostOn(server)]);
  await other.fetch('key', () => 'old', { ...options, ttl: 1 });
  await sleep(20);
  return { server, tier, other };
}

test('a load that times out gives the old value, and the next one revalidates it', async () => {
  const options = { staleIfError: 60_000 };
  const { server, tier, other } = await withExpired(options);
  const { calls, load } = slowLoader();
  expect(await tier.fetch('key', load, { ...options, timeout: 10 })).toBe('old');
  expect([calls[0].stale, calls[0].signal.reason.name]).toEqual(['old', 'TimeoutError']);
  await tier.fetch('key', (_, { stale }) => `${stale}er`, {
    ttl: (value) => value.length * 100_000,
  });
  expect(await other.get('key')).toBe('older');
  expect(Math.ceil((await server.admin.pttl(`${PREFIX}key`)) / 100_000)).toBe(5);
});

test('a delete on another host wins over staleIfError', async () => {
  const options = { staleIfError: 60_000 };
  const { tier, other } = await withExpired(options);
  await expect(tier.fetch('key', () => other.delete('key').then(failing), options)).rejects.toThrow(
    'down',
  );
});

test('failed refreshes back off and are traced, until another host stores a value', async () => {
  const options = { ttl: 1, staleWhileRevalidate: 60_000 };
  const { tier, other } = await withExpired(options);
  const traces = watchLoads();
  for (const read of range(100))
    expect(await tier.fetch('key', failing, options), `read ${read}`).toBe('old');
  expect(traces.length).toBeLessThan(15);
  expect(traces[0]).toMatchObject({ kind: 'refresh', error: { message: 'down' } });
  await other.fetch('key', () => 'second', { ttl: 1, staleIfError: 60_000 });
  await sleep(20);
  expect(await tier.fetch('key', () => 'third', { staleIfError: 60_000 })).toBe('third');
});

test('a hung refresh is tried again after its lease', async () => {
  const options = { staleWhileRevalidate: 60_000, lease: 20 };
  const { tier } = await withExpired(options);
  const load = vi.fn(() => 'new').mockReturnValueOnce(new Promise(() => {}) as any);
  await until(async () => expect(await tier.fetch('key', load, options)).toBe('new'));
});

test('with keepLoading, a load that nobody waits for reaches Redis', async () => {
  const { tier, other } = await withExpired({});
  const controller = new AbortController();
  const load = () => (controller.abort('gone'), sleep(5, 'new'));
  await expect(
    tier.fetch('fresh', load, { keepLoading: true, signal: controller.signal }),
  ).rejects.toBe('gone');
  await until(async () => expect(await other.get('fresh')).toBe('new'));
});

test('the errors of Redis that fetch absorbs are traced', async () => {
  const server = await startServer();
  const { tier, client } = await hostOn(server);
  const traces = watchLoads();
  await server.admin.config('SET', 'maxmemory', '1');
  expect(await tier.fetch('refused', () => 1)).toBe(1);
  await server.kill();
  await until(() => expect(client.status).not.toBe('ready'));
  expect(await tier.fetch('unasked', () => 2)).toBe(2);
  expect(
    traces.filter(({ kind }) => kind === 'redis').map(({ key, error }) => [key, error.message]),
  ).toEqual([
    ['refused', expect.stringContaining('OOM')],
    ['unasked', expect.stringContaining('not connected')],
  ]);
});

test('a load that finds nothing spares a newer set of which it has not heard', async () => {
  const { server, other } = await withExpired({ staleIfError: 60_000 });
  const proxy = await startProxy(server);
  const { tier } = await hostOn(proxy, { maxStaleness: 60_000 });
  proxy.hold('link');
  await tier.fetch('key', () => other.set('key', 'new'));
  expect(await server.admin.get(`${PREFIX}key`)).toMatch(/new$/);
});

test('in an outage, a fetch joins a load of that outage, and none that a delete overtook', async () => {
  const server = await startServer();
  const { tier, client } = await hostOn(server);
  const finishers = [];
  const load = () => new Promise((resolve) => finishers.push(resolve));
  const before = tier.fetch('key', load);
  await until(() => expect(finishers).toHaveLength(1));
  await tier.delete('key');
  await server.kill();
  await until(() => expect(client.status).not.toBe('ready'));
  const during = [tier.fetch('key', load), tier.fetch('key', load)];
  await until(() => expect(finishers).toHaveLength(2));
  finishers.forEach((finish, at) => finish(at));
  expect(await Promise.all([before, ...during])).toEqual([0, 1, 1]);
});

test('after a load that found nothing lost to a set, a delete still reaches the copy', async () => {
  const server = await startServer();
  const proxy = await startProxy(server);
  const [host, { tier: other }] = [await hostOn(proxy, { timeout: 600_000 }), await hostOn(server)];
  const options = { ttl: 1, staleIfError: 600_000 };
  await other.fetch('key', () => 'old', options);
  await until(async () => expect(await other.get('key')).toBeUndefined());
  await other.set('marker', 1);
  await copied(host, 'marker', 1);

  // The host hears of the set before it gets the old value, so no report is due when its load ends.
  proxy.hold('data');
  const reads = await callsOf(server, 'get');
  const fetched = host.tier.fetch('key', () => undefined, options);
  await until(async () => expect(await callsOf(server, 'get')).toBeGreaterThan(reads));
  await other.set('key', 'new');
  await other.delete('marker');
  await until(() => expect(host.store.has('marker')).toBe(false));
  proxy.release('data');
  await fetched;

  await copied(host, 'key', 'new');
  await other.delete('key');
  await until(async () => expect(await host.tier.get('key')).toBeUndefined());
});
