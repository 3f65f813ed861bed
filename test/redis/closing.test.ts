import { expect, test } from 'vitest';
import { hostOn, startServer, until } from './servers';

const PATIENT = { timeout: 600_000 };

test('close sends the sets that wait, ahead of a quit that follows it', async () => {
  const server = await startServer();
  const { tier, client } = await hostOn(server, PATIENT);
  const sets = Promise.allSettled([tier.set('key', 'first'), tier.set('key', 'last')]);
  await new Promise((resolve) => process.nextTick(resolve));
  await tier.close();
  await client.quit();
  expect(await (await hostOn(server)).tier.get('key')).toBe('last');
  expect(await sets).toMatchObject([{ status: 'fulfilled' }, { status: 'fulfilled' }]);
});

test('close fails the calls that wait for a connection', async () => {
  const server = await startServer();
  const { tier, client } = await hostOn(server, PATIENT);
  await server.kill();
  await until(() => expect(client.status).not.toBe('ready'));
  const calls = Promise.allSettled([tier.get('other'), tier.set('key', 1), tier.set('key', 2)]);
  await new Promise((resolve) => process.nextTick(resolve));
  await tier.close();
  for (const call of await calls)
    expect(call).toMatchObject({ reason: { code: 'ERR_TIERCACHE_REDIS' } });
});
