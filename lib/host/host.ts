// What the machine offers this process right now. Not cached: free memory and cpusets change.
import { native } from '../addon';
import type { NumaSupport } from './binding';
import { type CgroupLimit, readCgroupLimit } from './cgroup';
import { bytesOf, readText } from './kernel-files';
import { type NumaNode, readNodes } from './nodes';

export interface Host {
  numa: NumaSupport;
  nodes: NumaNode[];
  /** Of the whole machine; null if the kernel does not say. */
  availableBytes: number | null;
  cgroup: CgroupLimit | null;
}

/** `root` is the folder that holds proc/ and sys/. */
export function readHost(root: string = '', numa: NumaSupport = native.probeNuma()): Host {
  return {
    numa,
    nodes: readNodes(root, numa.currentNode),
    availableBytes: bytesOf(readText(`${root}/proc/meminfo`), 'MemAvailable'),
    cgroup: readCgroupLimit(root),
  };
}
