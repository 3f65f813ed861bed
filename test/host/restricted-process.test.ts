import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { native } from '../../dist/addon/index.js';
import { SYSTEM, skips } from '../support/systems';
import { refusal } from './fake-host';

const folder = mkdtempSync(join(tmpdir(), 'tiercache-restrict-'));
afterAll(() => rmSync(folder, { recursive: true }));

function expectUnboundOrRefused(restriction: string, remedy: RegExp) {
  const shim = join(folder, `${restriction}.so`);
  const source = join(__dirname, 'restrict.c');
  execFileSync('cc', ['-shared', '-fPIC', `-D${restriction}`, source, '-o', shim, '-ldl']);
  const child = spawnSync(process.execPath, [join(__dirname, 'restricted-child.mjs')], {
    env: { ...process.env, LD_PRELOAD: shim },
    encoding: 'utf8',
  });

  expect(child.stderr).toBe('');
  expect(JSON.parse(child.stdout)).toEqual({
    value: 'value',
    nodes: [null, null],
    error: refusal('NUMA', remedy),
  });
}

const cannotBind = skips(SYSTEM !== 'linux', 'obstacles to binding', 'Only Linux binds to nodes');

// Without libnuma, mbind is never called.
test.runIf(!cannotBind && native.probeNuma().library).each([
  ['EPERM', /EPERM.*--cap-add SYS_NICE/],
  ['ENOSYS', /ENOSYS.*CONFIG_NUMA/],
])('when mbind answers %s, only a named node fails', (errno, remedy) => {
  expectUnboundOrRefused(`MBIND_ERROR=${errno}`, remedy);
});

test.skipIf(cannotBind)('without libnuma, only a named node fails', () => {
  expectUnboundOrRefused('HIDE_LIBNUMA', /libnuma is not installed.*apt install libnuma1/);
});
