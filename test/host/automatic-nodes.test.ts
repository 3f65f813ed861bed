import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { readHost } from '../../dist/host/host.js';
import { planTiers } from '../../dist/host/plan.js';
import { type FakeMachine, GIB, ONE_NODE, TWO_SOCKETS, WITH_CXL, fakeHost } from './fake-host';

const { EPERM, ENOSYS } = constants.errno;
const request = { fast: { size: GIB }, slow: { size: 2 * GIB } };
const local = { id: 0, cpus: '0-3', latency: 100 };

const cases: [string, FakeMachine, number | null, number | null][] = [
  ['one node stays unbound', { nodes: ONE_NODE }, null, null],
  ['the slow tier takes a node without CPUs', { nodes: WITH_CXL }, 0, 1],
  ['the slow tier takes the other socket', { nodes: TWO_SOCKETS }, 0, 1],
  ['the fast tier follows the thread', { nodes: TWO_SOCKETS, numa: { currentNode: 1 } }, 1, 0],
  ['a node without CPUs beats a socket', { nodes: [...TWO_SOCKETS, { id: 2 }] }, 0, 2],
  [
    'lower latency beats distance',
    { nodes: [local, { id: 1, latency: 400 }, { id: 2, latency: 250, distances: [30, 20, 10] }] },
    0,
    2,
  ],
  [
    'a latency measured from another socket does not count',
    { nodes: [...TWO_SOCKETS, { id: 2, latency: 240, initiator: 1 }, { id: 3, latency: 250 }] },
    0,
    3,
  ],
  [
    'distance decides without latencies, with sparse numbers too',
    {
      nodes: [local, { id: 8, distances: [40, 10, 20] }, { id: 252, distances: [30, 20, 10] }],
    },
    0,
    252,
  ],
  ['HBM is no slow tier', { nodes: [local, { id: 1, latency: 80 }] }, 0, null],
  ['a node without memory is skipped', { nodes: [local, { id: 1, total: 0 }, { id: 2 }] }, 0, 2],
  [
    'a node outside the cpuset is skipped',
    { nodes: [...WITH_CXL, { id: 2 }], cpuset: '0,2' },
    0,
    2,
  ],
  ['a cpuset of one node stays unbound', { nodes: WITH_CXL, cpuset: '0' }, null, null],
  [
    'a thread on a node without memory takes the nearest socket',
    {
      nodes: [
        { ...local, total: 0 },
        { id: 1, distances: [12, 10, 20, 20] },
        { id: 2, cpus: '4', distances: [30, 20, 10, 20] },
        { id: 3, cpus: '5', distances: [16, 20, 20, 10] },
      ],
    },
    3,
    1,
  ],
  ['a full node is skipped', { nodes: [local, { id: 1, free: GIB }, { id: 2 }] }, 0, 2],
  ['a slow tier that fits no node is unbound', { nodes: [local, { id: 1, free: GIB }] }, 0, null],
  ['so is a fast tier', { nodes: [{ ...local, free: GIB / 2 }, { id: 1 }] }, null, 1],
  ['EPERM leaves both unbound', { nodes: WITH_CXL, numa: { bindError: EPERM } }, null, null],
  ['ENOSYS leaves both unbound', { nodes: WITH_CXL, numa: { bindError: ENOSYS } }, null, null],
  ['no libnuma leaves both unbound', { nodes: WITH_CXL, numa: { library: false } }, null, null],
];

test.each(cases)('%s', (_, machine, fastNode, slowNode) => {
  expect(planTiers(request, fakeHost(machine))).toEqual({ fastNode, slowNode });
});

test('a lone fast tier gets a node too', () => {
  const plan = planTiers({ ...request, slow: null }, fakeHost({ nodes: WITH_CXL }));
  expect(plan).toEqual({ fastNode: 0, slowNode: null });
});

const shared = { ...request, slow: null, isShared: true };

test.each([null, { size: GIB, file: 'scratch' }])(
  'a shared cache whose slow tier is %j is spread over the sockets that it may use',
  (slow) => {
    const nodes = [...TWO_SOCKETS, { id: 2 }, { id: 3, cpus: '8' }];
    const plan = planTiers({ ...shared, slow }, fakeHost({ nodes, cpuset: '0-2' }));
    expect(plan).toEqual({ fastNode: null, slowNode: null, spreadOver: [0, 1] });
  },
);

test.each([
  ['is private', { isShared: false }, TWO_SOCKETS, 0, null],
  ['names its node', { fast: { size: GIB, node: 1 } }, TWO_SOCKETS, 1, null],
  ['has a slow tier', { slow: request.slow }, TWO_SOCKETS, 0, 1],
  ['has one socket', {}, WITH_CXL, 0, null],
])('a cache that %s is not spread', (_, change, nodes, fastNode, slowNode) => {
  expect(planTiers({ ...shared, ...change }, fakeHost({ nodes }))).toEqual({ fastNode, slowNode });
});

test('a file takes no node and no memory', () => {
  const slow = { size: 1024 * GIB, file: 'scratch' };
  const plan = planTiers({ ...request, slow }, fakeHost({ nodes: WITH_CXL }));
  expect(plan).toEqual({ fastNode: 0, slowNode: null });
});

test('a sandbox without /proc and /sys stays unbound', () => {
  const host = readHost('/dev/null', { library: true, bindError: 0, currentNode: -1 }, 'linux');
  expect(planTiers(request, host)).toEqual({ fastNode: null, slowNode: null });
});
