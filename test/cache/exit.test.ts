import { expect, test } from 'vitest';
import { runScript } from '../support/child';

const BUSY_CACHE = `
  const cache = new TierCache({ fast: '4MiB', slow: '16MiB', placement: 'naive' });
  const value = 'x'.repeat(1000);
  for (let i = 0; i < 10000; i++) cache.set('key:' + i, value, { ttl: 3600000 });
  for (let i = 0; i < 10000; i++) cache.get('key:' + i);`;

test('a process that never closes its cache exits by itself', async () => {
  const result = await runScript(`
    globalThis.cache = new TierCache({ fast: '4MiB', slow: '4MiB' });
    report(cache.set('key', 'value', { ttl: 3600000 }).get('key'));`);
  expect(result).toBe('value');
});

test.each([
  ['by itself', ''],
  ['by process.exit', 'process.exit(0)'],
])('a process exits %s while entries are moving', async (_, ending) => {
  expect(await runScript(`${BUSY_CACHE} report(cache.size); ${ending}`)).toBe(10_000);
});

test('an uncaught error ends the process with its usual status', async () => {
  await expect(runScript(`${BUSY_CACHE} throw new Error('unrelated');`)).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringContaining('unrelated'),
  });
});

test('the cache still works in an exit handler', async () => {
  const script = `${BUSY_CACHE} process.on('exit', () => report(cache.get('key:1') === value));`;
  expect(await runScript(script)).toBe(true);
});
