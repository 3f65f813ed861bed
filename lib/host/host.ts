// What the machine offers this process right now. Not cached: free memory and cpusets change.
import { availableParallelism, totalmem } from 'node:os';
import { native } from '../addon';
import type { System } from '../addon/calls/process';
import type { NumaSupport } from './numa-binding';
import { type CgroupLimit, readCgroupLimit } from './cgroup';
import { bytesOf, readText } from './kernel-files';
import { type NumaNode, readNodes } from './nodes';

export interface Host {
  system: System;
  numa: NumaSupport;
  nodes: NumaNode[];
  /** Of the whole machine; null if the kernel does not say. */
  availableBytes: number | null;
  cgroup: CgroupLimit | null;
}

// macOS and Windows keep little memory free, and compress or page out to make room. So all of it
// counts as available.
function oneNodeHost(system: System, numa: NumaSupport): Host {
  const [bytes, lastCpu] = [totalmem(), availableParallelism() - 1];
  const node: NumaNode = {
    id: 0,
    cpus: lastCpu === 0 ? '0' : `0-${lastCpu}`,
    totalBytes: bytes,
    availableBytes: bytes,
    distances: { 0: 10 },
    readLatencyNs: null,
    inCpuset: true,
  };
  return { system, numa, nodes: [node], availableBytes: bytes, cgroup: null };
}

/** `root` is the folder that holds Linux's proc/ and sys/. */
export function readHost(
  root: string = '',
  numa: NumaSupport = native.probeNuma(),
  system: System = native.system(),
): Host {
  if (system !== 'linux') return oneNodeHost(system, numa);
  return {
    system,
    numa,
    nodes: readNodes(root, numa.currentNode),
    availableBytes: bytesOf(readText(`${root}/proc/meminfo`), 'MemAvailable'),
    cgroup: readCgroupLimit(root),
  };
}
