import { describe, expect, test } from 'vitest';
import { MIB } from '../support/caches';
import { runScript } from '../support/child';
import { uniqueName } from '../support/processes';
import { keepsNamedMemory } from '../support/systems';

const prelude = (options) => `
  const sleep = require('node:timers/promises').setTimeout;
  const cache = new TierCache(${JSON.stringify({ fast: '160MiB', ...options })});
  const [count, value] = [60_000, Buffer.alloc(2000, 1)];
  const keyOf = (number) => number.toString(36);
  const fill = (options) => { for (let at = 0; at < count; at++) cache.set(keyOf(at), value, options); };
  const rss = () => process.memoryUsage.rss();`;

describe.concurrent('unused memory', () => {
  test.for<[string, any, string, number]>([
    ['clear', {}, 'fill(); full = rss(); cache.clear();', 0],
    ['clear, when it is named', { name: uniqueName() }, 'fill(); full = rss(); cache.clear();', 0],
    // The deadlines come later, so that the cache gets full however slow the machine is.
    ['expiry', {}, 'fill(); full = rss(); fill({ ttl: 500 });', 0],
    [
      'deleting nine keys of ten',
      { fast: '32MiB', slow: '128MiB' },
      'fill(); full = rss(); for (let at = 0; at < count; at++) if (at % 10) cache.delete(keyOf(at));',
      6000,
    ],
    [
      'maintain, with no thread',
      { background: false },
      'fill(); full = rss(); cache.clear(); cache.maintain();',
      0,
    ],
  ])('goes back to the system after %s', async ([, options, empty, left], { skip }) => {
    skip('name' in options && keepsNamedMemory('the memory of a named cache that is cleared'));
    const { freed, whole } = await runScript(`${prelude(options)}
      let full;
      ${empty}
      (async () => {
        for (let tries = 0; tries < 150 && full - rss() < 90 * 2 ** 20; tries++) await sleep(200);
        const freed = full - rss();
        cache.verify();
        report({ freed, whole: [...cache.entries()].filter(([, bytes]) => bytes.equals(value)).length });
      })();`);
    expect(freed).toBeGreaterThanOrEqual(90 * MIB);
    expect(whole).toBe(left);
  });

  test('stays while the cache is cleared and filled again and again', async () => {
    const lowest = await runScript(`${prelude({})}
      fill();
      (async () => {
        const full = rss();
        let lowest = full;
        for (const end = Date.now() + 8000; Date.now() < end; fill()) {
          cache.clear();
          await sleep(500);
          lowest = Math.min(lowest, rss());
        }
        report(lowest - full);
      })();`);
    expect(lowest).toBeGreaterThan(-16 * MIB);
  });
});
