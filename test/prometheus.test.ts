import { Registry } from 'prom-client';
import { registerMetrics } from 'tiercache/prometheus';
import { expect, test } from 'vitest';
import { openCache } from './support/caches';
import { expectRefusal } from './support/errors';

const linesOf = async (registry) => (await registry.metrics()).split('\n');

test('each scrape has the present counts by tier and tenant', async () => {
  const [cache, registry] = [openCache({ slow: '8MiB' }), new Registry()];
  registerMetrics(cache, registry);
  await registry.metrics();
  cache.tenant('pages', { missCost: 250 }).set('key', 1).getMany(['key', 'key', 'missing']);
  await registry.metrics();
  expect(await linesOf(registry)).toEqual(
    expect.arrayContaining([
      '# TYPE tiercache_hits_total counter',
      '# TYPE tiercache_entries gauge',
      'tiercache_hits_total{tier="fast"} 2',
      'tiercache_misses_total 1',
      'tiercache_capacity_bytes{tier="slow"} 8388608',
      'tiercache_tenant_hits_total{tenant="pages"} 2',
      'tiercache_tenant_miss_cost_seconds{tenant="pages"} 0.25',
    ]),
  );
});

test("a tenant's name stays text, and leaves with it", async () => {
  const [cache, registry] = [openCache(), new Registry()];
  registerMetrics(cache, registry);
  const tenant = cache.tenant('a"} 9\nforged\\');
  expect(await linesOf(registry)).toContain(
    'tiercache_tenant_entries{tenant="a\\"} 9\\nforged\\\\"} 0',
  );
  tenant.drop();
  expect(await registry.metrics()).not.toContain('forged');
});

test('caches share a registry by name, and a closed one does not fail the scrape', async () => {
  const [first, second, registry] = [openCache(), openCache().set('key', 1), new Registry()];
  registerMetrics(first, registry);
  expectRefusal(() => registerMetrics(second, registry), 'INVALID_OPTION');
  registerMetrics(second, registry, { name: 'second' });
  first.close();
  expect((await linesOf(registry)).filter((line) => line.startsWith('tiercache_entries'))).toEqual([
    'tiercache_entries{cache="second",tier="fast"} 1',
  ]);
});
