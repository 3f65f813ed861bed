import { expect, test } from 'vitest';
import { MIB } from '../support/caches';
import { runScript } from '../support/child';

const MEASURE = `
  const rss = () => process.memoryUsage.rss();
  const baseline = rss();`;

test.each([
  ['one tier', { fast: '64MiB' }],
  ['two tiers', { fast: '16MiB', slow: '48MiB' }],
])('64 MiB in %s grows the process by no more than 16 MiB beyond that', async (_, options) => {
  const { growth, missing, stats } = await runScript(`${MEASURE}
      const cache = new TierCache(${JSON.stringify(options)});
      let growth = 0;
      let missing = 0;
      function write(count, prefix, valueAt) {
        for (let i = 0; i < count; i++) {
          // V8 caches decimal strings, which alone would grow the process by about 15 MiB.
          const key = prefix + i.toString(36);
          if (!cache.set(key, valueAt(i)).has(key)) missing++;
          if (i % 10000 === 0) growth = Math.max(growth, rss() - baseline);
        }
      }
      const large = Buffer.alloc(16 * 1024);
      write(200000, 'large:', (i) => (large.writeUInt32LE(i), large));
      write(2000000, 'small:', () => 'x');
      cache.verify();
      report({ growth, missing, stats: cache.stats() });`);

  expect(missing).toBe(0);
  expect(stats.inserts).toBe(2_200_000);
  expect(stats.entries).toBeGreaterThan(500_000);
  expect(growth).toBeGreaterThan(48 * MIB);
  expect(growth).toBeLessThanOrEqual(80 * MIB);
});

test('an empty cache takes little of its budget', async () => {
  const growth = await runScript(`${MEASURE}
    const cache = new TierCache({ fast: '256MiB', slow: '256MiB' });
    cache.set('key', 'value');
    report(rss() - baseline);`);
  expect(growth).toBeLessThan(32 * MIB);
});

test.each([
  ['closed', 'cache.close()'],
  ['collected', 'cache = null'],
])('a cache gives its memory back once it is %s', async (_, release) => {
  const { full, released } = await runScript(`${MEASURE}
    let cache = new TierCache({ fast: '32MiB', slow: '32MiB' });
    const value = Buffer.alloc(16 * 1024);
    for (let i = 0; i < 5000; i++) cache.set('key:' + i, value);
    const full = rss() - baseline;
    ${release};
    (async () => {
      for (let tries = 0; tries < 50 && rss() - baseline > full / 4; tries++) {
        gc();
        await require('node:timers/promises').setTimeout(10);
      }
      report({ full, released: rss() - baseline });
    })();`);
  expect(full).toBeGreaterThan(48 * MIB);
  expect(released).toBeLessThan(16 * MIB);
});
