import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runScript } from '../support/child';
import { temporaryFolder } from '../support/processes';

test('the modeller starts only for tenants, ends with the cache, and keeps no process alive', async () => {
  const counts = await runScript(`
    const counts = [];
    let workers = 0;
    process.on('worker', (worker) => (workers++, worker.on('exit', () => workers--)));
    const settle = async (count) => {
      do await new Promise((resolve) => setTimeout(resolve, 50));
      while (count === 0 && workers > 0);
      counts.push(workers);
    };
    (async () => {
      const cache = new TierCache().set('key', 1);
      new TierCache({ partition: 'equal' }).tenant('plain');
      await settle();
      cache.tenant('pages');
      await settle();
      cache.close();
      await settle(0);
      await new TierCache().tenant('left open').missRatioCurve();
      report(counts);
    })();`);
  expect(counts).toEqual([0, 1, 0]);
});

test('a cache that only a pending call refers to stays open for it', async () => {
  const path = JSON.stringify(join(temporaryFolder(), 'recording'));
  const outcomes = await runScript(`
    const collector = setInterval(gc, 5);
    const withTenant = (cache) => (cache.tenant('pages').get('key'), cache);
    Promise.allSettled([
      new TierCache().tenant('pages').missRatioCurve(),
      withTenant(new TierCache()).rebalance(),
      new TierCache().record(${path}, { duration: 200 }),
    ]).then((all) => (clearInterval(collector), report(all.map(({ status }) => status))));`);
  expect(outcomes).toEqual(Array(3).fill('fulfilled'));
});

test('when the modeller fails, the cache warns and serves on', async () => {
  const { warnings, code, value } = await runScript(`
    const warnings = [];
    process.on('warning', ({ message }) => warnings.push(message));
    const threads = require('node:worker_threads');
    const { Worker } = threads;
    threads.Worker = class extends Worker {
      constructor() { super('throw new Error("broken")', { eval: true }); }
    };
    const cache = new TierCache();
    const tenant = cache.tenant('pages');
    cache.rebalance().catch(async (error) => {
      const value = tenant.set('key', 1).get('key');
      threads.Worker = Worker;
      await cache.rebalance();
      report({ warnings, code: error.code, value });
    });`);
  expect([code, value]).toEqual(['ERR_TIERCACHE_MODEL', 1]);
  expect(warnings).toEqual([expect.stringMatching(/keep their last budgets: broken/)]);
});
