import { totalmem } from 'node:os';
import { describe, expect, test } from 'vitest';
import { diagnose } from '../../dist/host/diagnosis.js';
import { readHost } from '../../dist/host/host.js';
import { planTiers } from '../../dist/host/plan.js';
import { formatDiagnosis } from '../../dist/tools/cli/doctor.js';
import { MIB, refusal } from './fake-host';

describe.for([
  { system: 'posix', lack: /named cache keeps the memory/ },
  { system: 'windows', lack: /commit limit.*slow\.file cannot grow/ },
])('on $system', ({ system, lack }) => {
  const host = readHost('', { library: true, bindError: 0, currentNode: 0 }, system);

  test('there is node 0 and no other', () => {
    expect(planTiers({ fast: { size: 8 * MIB, node: 0 } }, host).fastNode).toBe(0);
    expect(() => planTiers({ fast: { size: 8 * MIB, node: 1 } }, host)).toThrow(
      refusal('NUMA', /no such node.*Usable nodes: 0\./),
    );
  });

  test('a cache larger than the machine is refused', () => {
    expect(() => planTiers({ fast: { size: 2 * totalmem() } }, host)).toThrow(
      refusal('NO_MEMORY', /the machine has only/),
    );
  });

  test('doctor says what is lacking, and gives no remedy for Linux', () => {
    const text = formatDiagnosis(diagnose({ fast: 8 * MIB, slow: 8 * MIB }, host, null));
    expect(text).toMatch(/need Linux.*machine with one node/);
    expect(text).toMatch(lack);
    expect(text).not.toMatch(/libnuma|cgroup|\/sys/i);
  });
});
