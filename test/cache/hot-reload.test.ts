import { expect, test } from 'vitest';
import { runScript } from '../support/child';
import { isWindows, lacksProc, skips } from '../support/systems';

const MIB = 2 ** 20;
const countsThreads = !lacksProc('counting the threads of abandoned caches');

// The module allocates next to nothing on the heap, so only a cache's weight can cause a collection.
const reloading = ({ pause = '', store = 'cache', reloadsPackage = false, options = '' }) => `
  const { readdirSync } = require('node:fs');
  const threads = () => ${countsThreads} && readdirSync('/proc/self/task').length;
  const value = Buffer.alloc(16_000);
  let current;
  function evaluate(round) {
    if (${reloadsPackage}) for (const path in require.cache) delete require.cache[path];
    const cache = new (require(process.cwd()).TierCache)({ fast: '32MiB', ${options} });
    current = ${store};
    for (let key = 0; key < 2200; key++) current.set('key:' + key, value);
  }
  (async () => {
    const before = { bytes: process.memoryUsage.rss(), threads: threads() };
    const most = { bytes: 0, threads: 0 };
    for (let round = 0; round < 25; round++) {
      evaluate(round);
      most.bytes = Math.max(most.bytes, process.memoryUsage.rss() - before.bytes);
      most.threads = Math.max(most.threads, threads() - before.threads);
      ${pause}
    }
    report({ ...most, isAlive: current.size > 0 });
  })();`;

const pause = 'await new Promise((resolve) => setTimeout(resolve, 10));';
const store = "cache.tenant('pages')";

const LOADING_MODULES: [string, object][] = [
  ['with tenants', { pause, store }],
  ['with tenants, in a synchronous loop', { store }],
  ['along with the package', { reloadsPackage: true }],
];
const loadsSlowly = skips(
  isWindows,
  'reloading the package, or a cache with tenants',
  'Wine loads modules, those of each modeller too, many times slower',
);

// Keeping all 25 would take 800 MiB, and from 25 to 50 threads.
test.each<[string, object]>([
  ['between turns of the event loop', { pause }],
  ['in a synchronous loop', {}],
  ...(loadsSlowly ? [] : LOADING_MODULES),
  ['with a new name each time', { options: "name: 'reload-' + process.pid + '-' + round" }],
])('a module that is evaluated again and again %s holds few caches', async (_, variant) => {
  const { bytes, threads, isAlive } = await runScript(reloading(variant));
  expect(bytes).toBeLessThan(350 * MIB);
  if (countsThreads) expect(threads).toBeLessThanOrEqual(20);
  expect(isAlive).toBe(true);
});

test('a large cache that lives on causes no run of full collections', async () => {
  // Opening and closing alone causes a collection in about 60 rounds, so the rounds stay below that.
  const collections = await runScript(`
    const profiler = new (require('node:v8').GCProfiler)();
    profiler.start();
    const cache = new TierCache({ fast: '512MiB' });
    const value = Buffer.alloc(64_000);
    for (let key = 0; key < 8000; key++) cache.set('key:' + key, value);
    for (let round = 0; round < 25; round++) new TierCache().close();
    const full = profiler.stop().statistics.filter(({ gcType }) => gcType === 'MarkSweepCompact');
    report(full.length);`);
  expect(collections).toBeLessThanOrEqual(2);
});

test('a tenant keeps its cache open, while abandoned ones are closed', async () => {
  const value = await runScript(`
    const tenant = new TierCache().tenant('pages').set('key', 'value');
    gc();
    new TierCache().close();
    setTimeout(() => report(tenant.get('key')), 10);`);
  expect(value).toBe('value');
});
