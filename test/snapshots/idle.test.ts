import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { expectConsistent, fill, lostKeys, openCache } from '../support/caches';
import { startPeerOn, temporaryFolder, uniqueName } from '../support/processes';
import { isWindows, skips } from '../support/systems';
import { until } from '../support/time';

async function dumped(options = {}, prepare = (tenant): unknown => tenant) {
  const directory = temporaryFolder();
  const cache = openCache({ fast: '16MiB', ...options });
  const tenant = cache.tenant('nightly', { dumpWhenIdle: { after: 100, directory } });
  const keys = fill(tenant, { count: 5000 });
  prepare(tenant);
  await until(() => expect(tenant.stats().bytes).toBe(0));
  return { cache, tenant, keys, directory };
}

test('an idle tenant gives its memory up, and is read back when requests return', async () => {
  const { cache, tenant, keys, directory } = await dumped();
  if (!skips(isWindows, 'that a dump has no name', 'Windows may list it until it is closed'))
    expect(readdirSync(directory)).toEqual([]);
  tenant.get(keys[0]);
  await until(() => expect(lostKeys(tenant, keys)).toEqual([]));
  expectConsistent(cache);
  await until(() => expect(readdirSync(directory)).toEqual([]));
});

test('a process that is killed leaves no dump behind', async () => {
  const directory = temporaryFolder();
  const peer = await startPeerOn({});
  await peer.run((scope, directory) => {
    scope.tenant = scope.cache.tenant('nightly', { dumpWhenIdle: { after: 100, directory } });
    scope.tenant.set('key', 1);
  }, directory);
  await until(async () => expect(await peer.run(({ tenant }) => tenant.stats().bytes)).toBe(0));
  await peer.kill();
  await until(() => expect(readdirSync(directory)).toEqual([]));
});

test('its objects are read back whole', async () => {
  const order = { id: 7, customer: { name: 'Ada' } };
  const { tenant } = await dumped({}, (own) => own.set('order', order));
  await until(() => expect(tenant.get('order')).toEqual(order));
});

test("expiry, and any holder's writes and deletes in between, are honoured", async () => {
  const name = uniqueName();
  const { tenant, keys } = await dumped({ name }, (own) => own.set('brief', 1, { ttl: 600 }));
  await sleep(600);
  const other = openCache({ name, fast: '16MiB' }).tenant('nightly');
  other.set(keys[0], 'newer').set(keys[1], 'gone again').delete(keys[1]);
  other.delete(keys[2]);
  await until(() => expect(tenant.size).toBeGreaterThan(4990));
  expect(tenant.getMany([...keys.slice(0, 3), 'brief'])).toEqual([
    'newer',
    undefined,
    undefined,
    undefined,
  ]);
});

test('nothing comes back after a clear', async () => {
  const { cache, tenant } = await dumped();
  tenant.clear();
  // A save waits until every dump is read back.
  await cache.save(join(temporaryFolder(), 'snapshot'));
  expect(tenant.size).toBe(0);
});

test('a snapshot holds a dumped tenant', async () => {
  const { cache, keys } = await dumped();
  const path = join(temporaryFolder(), 'snapshot');
  await cache.save(path);
  const target = openCache();
  await target.load(path);
  expect(lostKeys(target.tenant('nightly'), keys)).toEqual([]);
});

test('a load that comes and goes does not trigger it', async () => {
  const tenant = openCache()
    .tenant('flapping', { dumpWhenIdle: { after: 600 } })
    .set('key', 1);
  for (let burst = 0; burst < 8; burst++) {
    await sleep(150);
    expect(tenant.get('key')).toBe(1);
  }
  expect(tenant.stats().evictions).toBe(0);
});

test('a dump that cannot be written warns, and loses nothing', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const directory = join(temporaryFolder(), 'missing');
  const tenant = openCache()
    .tenant('kept', { dumpWhenIdle: { after: 10, directory } })
    .set('key', 1);
  await until(() =>
    expect(warn).toHaveBeenCalledWith(expect.objectContaining({ code: 'ERR_TIERCACHE_FILE' })),
  );
  warn.mockRestore();
  expect(tenant.get('key')).toBe(1);
});

test.each(['has', 'add'])('a tenant that is only asked with %s is not idle', async (method) => {
  const tenant = openCache()
    .tenant('lock', { dumpWhenIdle: { after: 300 } })
    .set('key', 1);
  for (let step = 0; step < 30; step++) {
    tenant[method]('key', 2);
    await sleep(20);
  }
  expect(tenant.peek('key')).toBe(1);
});
