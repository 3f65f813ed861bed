// Builds the /proc and /sys of a machine in a temporary folder, and reads it as the product does.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { readHost } from '../../dist/host/host.js';

export const MIB = 2 ** 20;
export const GIB = 2 ** 30;

export interface FakeNode {
  id: number;
  cpus?: string;
  total?: number;
  free?: number;
  pageCache?: number;
  distances?: number[];
  latency?: number;
  initiator?: number;
}

export interface FakeMachine {
  nodes?: FakeNode[];
  cpuset?: string;
  available?: number;
  numa?: { library?: boolean; bindError?: number; currentNode?: number };
  files?: Record<string, string | number>;
}

export const ONE_NODE: FakeNode[] = [{ id: 0, cpus: '0-3' }];
export const WITH_CXL: FakeNode[] = [{ id: 0, cpus: '0-3' }, { id: 1 }];
export const TWO_SOCKETS: FakeNode[] = [
  { id: 0, cpus: '0-3' },
  { id: 1, cpus: '4-7' },
];

function nodeFiles(node: FakeNode, nodes: FakeNode[]) {
  const { id, cpus = '', total = 8 * GIB, free = total, pageCache = 0, initiator = 0 } = node;
  const distances = node.distances ?? nodes.map((other) => (other.id === id ? 10 : 20));
  const memory = { MemTotal: total, MemFree: free, 'Inactive(file)': pageCache };
  const files = {
    cpulist: cpus,
    distance: distances.join(' '),
    meminfo: Object.entries(memory)
      .map(([name, bytes]) => `Node ${id} ${name}:   ${bytes / 1024} kB`)
      .join('\n'),
    ...(node.latency !== undefined && {
      'access0/initiators/read_latency': node.latency,
      [`access0/initiators/node${initiator}`]: '',
    }),
  };
  return Object.entries(files).map(([name, text]) => [
    `sys/devices/system/node/node${id}/${name}`,
    text,
  ]);
}

export function fakeHost(machine: FakeMachine) {
  const { nodes = ONE_NODE, available = 64 * GIB } = machine;
  const online = nodes.map(({ id }) => id).join(',');
  const files = {
    'sys/devices/system/node/online': online,
    'proc/self/status': `Name:\tnode\nMems_allowed_list:\t${machine.cpuset ?? online}\nThreads:\t7`,
    'proc/meminfo': `MemFree:   4 kB\nMemAvailable:   ${available / 1024} kB`,
    ...Object.fromEntries(nodes.flatMap((node) => nodeFiles(node, nodes))),
    ...machine.files,
  };
  const root = mkdtempSync(join(tmpdir(), 'tiercache-host-'));
  try {
    for (const [path, text] of Object.entries(files)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), `${text}\n`);
    }
    return readHost(
      root,
      { library: true, bindError: 0, currentNode: 0, ...machine.numa },
      'linux',
    );
  } finally {
    rmSync(root, { recursive: true });
  }
}

/** Matches an error by its code and message. */
export function refusal(code: string, message: RegExp) {
  return expect.objectContaining({
    code: `ERR_TIERCACHE_${code}`,
    message: expect.stringMatching(message),
  });
}
