// Runs only under run.mjs, whose mode names the system.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync } from 'node:fs';
import { extname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { openCache } from '../support/caches';
import { runScript } from '../support/child';
import { temporaryFolder, uniqueName } from '../support/processes';
import { SYSTEM, isWindows } from '../support/systems';
import { jsonOf, tiercache } from '../tools/cli/command';

const EXPECTED = {
  windows: { platform: 'win32', system: 'windows', binary: /^prebuilds\\win32-x64\\/ },
  musl: { platform: 'linux', system: 'linux', binary: /^prebuilds\/linux-x64\/.*musl/ },
}[process.env.MODE];

test("the tests, and the processes that they start, run on that system's Node and binary", async () => {
  expect([process.platform, SYSTEM]).toEqual([EXPECTED.platform, EXPECTED.system]);
  const binaries = await runScript(
    `report(Object.keys(require.cache).filter((path) => path.endsWith('.node')));`,
  );
  expect(binaries.map((path) => relative('.', path))).toEqual([
    expect.stringMatching(EXPECTED.binary),
  ]);
  if (isWindows) return;
  const maps = readFileSync('/proc/self/maps', 'utf8');
  expect(maps).toContain(binaries[0]);
  expect(maps).toContain('musl/libc.so');
  expect(maps).not.toContain('libc.so.6');
});

test('a Node with another name loads the binary, and shares a cache', () => {
  const renamed = join(temporaryFolder(), `server${extname(process.execPath)}`);
  copyFileSync(process.execPath, renamed);
  const name = uniqueName();
  openCache({ name }).set('key', 'value');
  const script = `new (require('tiercache').TierCache)({ name: '${name}' }).get('key')`;
  expect(String(execFileSync(renamed, ['-p', script]))).toBe('value\n');
});

test.runIf(isWindows)('a benchmark that needs Linux says so, and the others run', () => {
  const { status, stdout, stderr } = tiercache(
    'bench',
    'tiers',
    'snapshots',
    '--scale',
    '0.001',
    '--repeats',
    '1',
    '--json',
  );
  expect(status, stderr).toBe(0);
  const [tiers, snapshots] = JSON.parse(stdout).results;
  expect(tiers).toMatchObject({ notes: [expect.stringMatching(/^SKIPPED/)], tables: [] });
  expect(snapshots.tables.length).toBeGreaterThan(0);
});

test('doctor finds a place for both tiers, and a running cache', () => {
  const name = uniqueName();
  openCache({ name }).set('key', 'value');
  expect(jsonOf('doctor', name)).toMatchObject({ refusal: null, cache: { name } });
  expect(tiercache('doctor')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Fast tier'),
  });
});
