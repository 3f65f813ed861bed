import { spawnSync } from 'node:child_process';
import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { formatDiagnosis } from '../../dist/tools/cli/doctor.js';
import { diagnose } from '../../dist/host/diagnosis.js';
import manifest from '../../package.json';
import { type FakeMachine, GIB, MIB, TWO_SOCKETS, WITH_CXL, fakeHost } from './fake-host';

function report(machine: FakeMachine, hugePages = 'madvise') {
  return formatDiagnosis(diagnose({ fast: GIB, slow: 4 * GIB }, fakeHost(machine), hugePages));
}

function doctor(...flags: string[]) {
  const command = [manifest.bin.tiercache, 'doctor', ...flags];
  return spawnSync(process.execPath, command, { encoding: 'utf8' });
}

test('shows the nodes, and what goes where', () => {
  const text = report({ nodes: [WITH_CXL[0], { id: 1, free: 6 * GIB, latency: 250 }] });
  expect(text).toMatch(/^1 +none +8 GiB +6 GiB +250 ns +yes +20 10$/m);
  expect(text).toMatch(/Fast tier +1 GiB +prefers node 0\nSlow tier +4 GiB +prefers node 1$/);
});

test.each<[FakeMachine, RegExp]>([
  [{}, /one memory node, so both tiers work unbound/],
  [{ nodes: [] }, /no NUMA nodes.*both tiers work unbound/s],
  [{ nodes: WITH_CXL, cpuset: '0' }, /excludes node 1, so both tiers work unbound.*cpuset\.mems/],
  [{ nodes: WITH_CXL, numa: { library: false } }, /libnuma +not found.*apt install libnuma1/s],
  [{ nodes: WITH_CXL, numa: { bindError: constants.errno.EPERM } }, /--cap-add SYS_NICE/],
  [{ nodes: [WITH_CXL[0], { id: 1, total: GIB }] }, /No slower node has room/],
  [{ nodes: [{ ...WITH_CXL[0], free: MIB }, { id: 1 }] }, /does not fit the local node/],
  [{ nodes: TWO_SOCKETS }, /named cache with no slow tier.*spread over nodes 0, 1/],
  [{ available: GIB }, /Refused: The cache needs 5 GiB/],
])('explains a tier that would not be bound: %j', (machine, explanation) => {
  expect(report(machine)).toMatch(explanation);
});

test('says how to turn huge pages on, if they are off', () => {
  expect(report({}, 'never')).toContain('transparent_hugepage/enabled');
  expect(report({}, 'always')).not.toContain('transparent_hugepage/enabled');
});

test('the command prints JSON about this machine', () => {
  const { status, stdout } = doctor('--fast', '8MiB', '--slow', '16MiB', '--json');
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    sizes: { fast: 8 * MIB, slow: 16 * MIB },
    refusal: null,
  });
});

test('the command fails if the cache would be refused', () => {
  const { status, stdout } = doctor('--slow', '1000TiB');
  expect(status).toBe(1);
  expect(stdout).toContain('Refused: The cache needs 1000 TiB');
});

test('the command names a flag that is no size', () => {
  const { status, stderr } = doctor('--fast', 'plenty');
  expect(status).not.toBe(0);
  expect(stderr).toContain('--fast is "plenty"');
});
