import { expect, test } from 'vitest';
import { PLACEMENTS } from '../support/caches';
import { runScript } from '../support/child';
import { lacksProc } from '../support/systems';

/** Pauses fall at other points in each run, so that anything led by the clock would show. */
function replay(placement, pauseEvery) {
  return runScript(`
    const options = { fast: '4MiB', slow: '4MiB', placement: '${placement}', background: false };
    const cache = new TierCache(options);
    const cell = new Int32Array(new SharedArrayBuffer(4));
    let state = 1;
    for (let request = 1; request <= 40000; request++) {
      state = (state * 48271) % 0x7fffffff;
      const id = Math.floor((state / 0x7fffffff) ** 3 * 20000);
      if (request % 50 === 0) cache.delete('key:' + id);
      else if (!cache.get('key:' + id)) cache.set('key:' + id, 'x'.repeat(1 + (id * 37) % 3000));
      if (request % ${pauseEvery} === 0) Atomics.wait(cell, 0, 0, 2);
    }
    const keys = require('node:crypto').createHash('sha256').update([...cache.keys()].join());
    report({ stats: cache.stats(), keys: keys.digest('hex') });`);
}

test.each(PLACEMENTS)(
  'without background, %s does the same in every process',
  async (placement) => {
    const [first, second] = await Promise.all([replay(placement, 3001), replay(placement, 7001)]);
    expect(first.stats.evictions).toBeGreaterThan(0);
    expect(first.stats.demotions).toBeGreaterThan(0);
    expect(second).toEqual(first);
  },
);

test.skipIf(lacksProc('counting threads')).each([
  [true, true],
  [false, false],
])('with background: %s, that a thread starts is %s', async (background, starts) => {
  const added = await runScript(`
    const threads = () => require('node:fs').readdirSync('/proc/self/task').length;
    const before = threads();
    const cache = new TierCache({ fast: '4MiB', slow: '4MiB', background: ${background} });
    for (let i = 0; i < 10000; i++) cache.set('key:' + i, 'x'.repeat(1000), { ttl: 60000 });
    report(threads() - before);`);
  expect(added > 0).toBe(starts);
});
