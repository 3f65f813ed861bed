import { describe, expect, test } from 'vitest';
import { planTiers } from '../../dist/host/plan.js';
import { type FakeMachine, GIB, MIB, fakeHost, refusal } from './fake-host';

function planning(machine: FakeMachine, size: number, node?: number) {
  return () => planTiers({ fast: { size, node }, slow: null }, fakeHost(machine));
}

function cgroup(membership: string, mounts: string[], files: Record<string, string | number>) {
  const inGroups = Object.entries(files).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]);
  return {
    files: {
      'proc/self/cgroup': membership,
      'proc/self/mountinfo': ['22 1 8:1 / / rw - ext4 /dev/sda1 rw', ...mounts].join('\n'),
      ...Object.fromEntries(inGroups),
    },
  };
}

describe('a node', () => {
  const nodes = [
    { id: 0, cpus: '0' },
    { id: 1, free: GIB / 4, pageCache: (3 * GIB) / 4 },
  ];

  test('gives what is free or reclaimable, and no more', () => {
    expect(planning({ nodes }, GIB, 1)()).toEqual({ fastNode: 1, slowNode: null });
    expect(planning({ nodes }, 4 * GIB, 1)).toThrow(
      refusal('NO_MEMORY', /needs 4 GiB.*node 1 has only 1 GiB/),
    );
  });

  test('must hold both tiers if both name it', () => {
    const tier = { size: 600 * MIB, node: 1 };
    expect(() => planTiers({ fast: tier, slow: tier }, fakeHost({ nodes }))).toThrow(
      refusal('NO_MEMORY', /node 1/),
    );
  });

  test('outside the cpuset lends no memory', () => {
    expect(planning({ nodes, cpuset: '1' }, 4 * GIB)).toThrow(
      refusal('NO_MEMORY', /cpuset has only 1 GiB/),
    );
  });
});

test('the machine must hold both tiers', () => {
  const tier = { size: 600 * MIB };
  expect(() => planTiers({ fast: tier, slow: tier }, fakeHost({ available: GIB }))).toThrow(
    refusal('NO_MEMORY', /machine has only 1 GiB.*slow\.file/),
  );
});

describe('cgroup version 2', () => {
  const mount = '31 22 0:28 / /sys/fs/cgroup rw shared:9 - cgroup2 cgroup2 rw,nsdelegate';

  test("a container's own limit refuses", () => {
    expect(planning(cgroup('0::/', [mount], { 'memory.max': GIB }), 4 * GIB)).toThrow(
      refusal('NO_MEMORY', /needs 4 GiB.*cgroup, limited to 1 GiB.*--memory/),
    );
  });

  test('memory.high refuses as memory.max does, and the lower of the two counts', () => {
    const limited = (high, max) =>
      cgroup('0::/a/b', [mount], { 'a/memory.high': high, 'a/memory.max': max });
    expect(planning(limited(150 * MIB, GIB), 300 * MIB)).toThrow(
      refusal('NO_MEMORY', /limited to 150 MiB.*raise memory\.high/),
    );
    expect(planning(limited(GIB, 150 * MIB), 300 * MIB)).toThrow(refusal('NO_MEMORY', /--memory/));
    expect(planning(limited(150 * MIB, 'max'), 100 * MIB)).not.toThrow();
    expect(fakeHost(limited('max', 'max')).cgroup).toBeNull();
  });

  test('the ancestor with the least room counts, and page cache is room', () => {
    const machine = cgroup('0::/a/b/c', [mount], {
      'a/memory.max': 8 * GIB,
      'a/memory.current': 8 * GIB,
      'a/memory.stat': `file ${GIB}\ninactive_file ${200 * MIB}\nactive_file ${100 * MIB}`,
      'a/b/memory.max': GIB,
      'a/b/c/memory.max': 'max',
    });
    expect(fakeHost(machine).cgroup).toEqual({ limitBytes: 8 * GIB, availableBytes: 300 * MIB });
    expect(planning(machine, 300 * MIB)).not.toThrow();
    expect(planning(machine, 300 * MIB + 1)).toThrow(refusal('NO_MEMORY', /cgroup/));
  });

  test('a group outside the namespace is not held to its limit', () => {
    expect(fakeHost(cgroup('0::/../other', [mount], { 'memory.max': GIB })).cgroup).toBeNull();
  });
});

describe('cgroup version 1', () => {
  const membership = '5:cpu:/elsewhere\n4:memory:/docker/my app\n0::/';
  const mount = (top: string) => `35 31 0:32 ${top} /sys/fs/cgroup/memory rw - cgroup x rw,memory`;

  test('a limit is found where only the subtree is mounted', () => {
    const machine = cgroup(membership, [mount('/docker/my\\040app')], {
      'memory/memory.limit_in_bytes': GIB,
      'memory/memory.usage_in_bytes': 500 * MIB,
      'memory/memory.stat': `inactive_file 0\ntotal_inactive_file ${100 * MIB}`,
    });
    expect(planning(machine, 4 * GIB)).toThrow(refusal('NO_MEMORY', /cgroup.*only 624 MiB/));
  });

  test("a parent's limit counts, and the largest number is no limit", () => {
    const own = { 'memory/docker/my app/memory.limit_in_bytes': '9223372036854771712' };
    const limitWith = (files: object) =>
      fakeHost(cgroup(membership, [mount('/')], { ...own, ...files })).cgroup;
    expect(limitWith({})).toBeNull();
    expect(limitWith({ 'memory/docker/memory.limit_in_bytes': GIB })?.limitBytes).toBe(GIB);
  });
});
