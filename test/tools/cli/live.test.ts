import { execFile, execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openCache } from '../../support/caches';
import { temporaryFolder, uniqueName } from '../../support/processes';
import { lacks } from '../../support/programs';
import { lookUpAll, loop } from '../../support/workloads';
import { CLI, jsonOf } from './command';

const MAIN = join(CLI, 'main.js');
const execute = promisify(execFile);
const run = async (...args) =>
  JSON.parse((await execute(process.execPath, [MAIN, ...args, '--json'])).stdout);

function busyCache() {
  const name = uniqueName();
  const cache = openCache({ name, slow: '8MiB' });
  const tenant = cache.tenant('pages\u001b[31m');
  const timer = setInterval(() => lookUpAll(tenant, loop(200, 200)), 5);
  onTestFinished(() => clearInterval(timer));
  return name;
}

test('top gives rates by tier and tenant', async () => {
  const { rates, tenants, slow } = await run('top', busyCache(), '--interval', '0.3');
  expect(rates.hits).toBeGreaterThan(0);
  expect([tenants['pages\u001b[31m'].entries, slow.capacity]).toEqual([200, 8 << 20]);
});

test.skipIf(lacks('tmux', '-V'))(
  'in a terminal top redraws until q, and gives the screen back',
  async () => {
    const socket = join(temporaryFolder(), 'tmux');
    const tmux = (...args) => String(execFileSync('tmux', ['-S', socket, ...args]));
    tmux(
      'new-session',
      '-d',
      '-x',
      '100',
      '-y',
      '24',
      `echo before; '${process.execPath}' '${CLI}/main.js' top ${busyCache()} --interval 0.1; echo status $?; sleep 60`,
    );
    onTestFinished(() => void tmux('kill-server'));
    const expectScreen = (pattern) =>
      vi.waitFor(() => expect(tmux('capture-pane', '-p')).toMatch(pattern), 20_000);
    await expectScreen(/200 entries.*fast.*slow.*100\.0%.*pages\\u001b\[31m/s);
    await expectScreen(/Of reads {2}Full\n.*\nq: quit[^\n]*\n$/s);
    tmux('send-keys', 'q');
    await expectScreen(/^before\nstatus 0\n\s*$/);
  },
);

test('record writes a trace of a shared cache', async () => {
  const path = join(temporaryFolder(), 'trace.csv');
  const { requests } = await run('record', busyCache(), path, '--seconds', '0.3', '--rate', '1');
  expect(jsonOf('mrc', path).tenants).toMatchObject([{ requests, distinctKeys: 200 }]);
});

test('record warns of a sample that is too small', async () => {
  const path = join(temporaryFolder(), 'trace.csv');
  const flags = ['--seconds', '0.3', '--rate', '0.5'];
  const { stderr } = await execute(process.execPath, [MAIN, 'record', busyCache(), path, ...flags]);
  // On a loaded machine, a warning of a lost sample may come first.
  expect(stderr).toMatch(/^warning: The sample is too small.* --rate 1,/m);
});

test.skipIf(process.platform === 'win32')(
  'a recording that fills the disk ends with a whole row',
  async () => {
    const path = join(temporaryFolder(), 'trace.csv');
    const command = [process.execPath, MAIN, 'record', busyCache(), path, '--rate', '1'];
    await expect(
      execute('sh', ['-c', 'ulimit -f 1000; exec "$@"', 'sh', ...command]),
    ).rejects.toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: Cannot record to .*\n$/),
    });
    expect(readFileSync(path, 'utf8').slice(-3)).toBe(',1\n');
  },
);

test("a recorded sample hides the keys, and gives the whole cache's curve", async () => {
  const path = join(temporaryFolder(), 'trace.csv');
  const cache = openCache({ fast: '64MiB' });
  const stop = new AbortController();
  const recording = cache.record(path, { rate: 0.05, signal: stop.signal });
  await expect(cache.record(`${path}.2`)).rejects.toHaveProperty('code', 'ERR_TIERCACHE_BUSY');
  const keys = loop(20_000, 20_000).map((id) => `secret:${id}`);
  for (let round = 0; round < 5; round++) await sleep(20, lookUpAll(cache, keys, 'v'.repeat(488)));
  stop.abort();
  expect((await recording).lost).toBe(0);
  expect(readFileSync(path, 'utf8')).not.toContain('secret');
  expect(jsonOf('mrc', path, '--at', '8MB,12.5MB').tenants[0].curve).toMatchObject([
    { missRatio: 1 },
    { missRatio: 0.2 },
  ]);
  await expect(cache.record(path)).rejects.toHaveProperty('code', 'ERR_TIERCACHE_FILE');
});
