import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { planTiers } from '../../dist/host/plan.js';
import { type FakeMachine, GIB, TWO_SOCKETS, WITH_CXL, fakeHost, refusal } from './fake-host';

function plan(machine: FakeMachine, fast?: number, slow?: number) {
  const request = { fast: { size: GIB, node: fast }, slow: { size: GIB, node: slow } };
  return planTiers(request, fakeHost(machine));
}

test('named nodes are taken as they are', () => {
  expect(plan({ nodes: WITH_CXL }, 1, 0)).toEqual({ fastNode: 1, slowNode: 0 });
  expect(plan({ nodes: WITH_CXL }, 1, 1)).toEqual({ fastNode: 1, slowNode: 1 });
});

test('on one node only the named tier is bound', () => {
  expect(plan({}, 0)).toEqual({ fastNode: 0, slowNode: null });
  expect(plan({}, undefined, 0)).toEqual({ fastNode: null, slowNode: 0 });
});

test('the slow tier avoids a named fast node', () => {
  expect(plan({ nodes: TWO_SOCKETS }, 1)).toEqual({ fastNode: 1, slowNode: 0 });
});

const sparse: FakeMachine = {
  nodes: [{ id: 0, cpus: '0' }, { id: 2, cpus: '1', total: 0 }, { id: 4 }, { id: 8 }],
  cpuset: '0,8',
};

test.each([
  [1, 'there is no such node'],
  [2, 'that node has no memory'],
  [4, "that node is outside this process's cpuset"],
])('node %i is refused, with the usable ones: %s', (node, reason) => {
  const message = (tier: string) =>
    new RegExp(`^${tier}.node is ${node}, but ${reason}.*Usable nodes: 0, 8\\.$`);
  expect(() => plan(sparse, node)).toThrow(refusal('NUMA', message('fast')));
  expect(() => plan(sparse, 0, node)).toThrow(refusal('NUMA', message('slow')));
});

test.each([
  [{ bindError: constants.errno.EPERM }, /EPERM.*--cap-add SYS_NICE/],
  [{ bindError: constants.errno.ENOSYS }, /ENOSYS.*CONFIG_NUMA/],
  [{ library: false }, /libnuma is not installed.*apt install libnuma1/],
])('with %o a named node is refused, with the remedy', (numa, message) => {
  expect(() => plan({ nodes: WITH_CXL, numa }, 0)).toThrow(refusal('NUMA', message));
});

test('a kernel that shows no nodes refuses a named one', () => {
  expect(() => plan({ nodes: [] }, 0)).toThrow(refusal('NUMA', /no NUMA nodes.*nodes: none/));
});
