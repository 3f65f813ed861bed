// The NUMA nodes, as sysfs describes them.
import { existsSync } from 'node:fs';
import { bytesOf, parseList, readNumber, readText, sumOf } from './kernel-files';

export interface NumaNode {
  id: number;
  /** As the kernel lists them, such as '0-7,16-23'; empty for memory without CPUs. */
  cpus: string;
  totalBytes: number;
  /** Free, or held by caches that the kernel can drop. */
  availableBytes: number;
  /** To every node, by id. A node is 10 from itself. */
  distances: Record<number, number>;
  /** From the node this thread runs on, where the firmware says. */
  readLatencyNs: number | null;
  inCpuset: boolean;
}

const AVAILABLE = ['MemFree', 'Active(file)', 'Inactive(file)', 'SReclaimable'];

export function isUsable(node: NumaNode): boolean {
  return node.inCpuset && node.totalBytes > 0;
}

// The kernel reports a node's latency only from its nearest CPUs (its initiators). For any other
// CPU that figure would make a far socket look local.
function readLatency(folder: string, currentNode: number): number | null {
  const initiators = `${folder}/access0/initiators`;
  if (!existsSync(`${initiators}/node${currentNode}`)) return null;
  return readNumber(`${initiators}/read_latency`) || null;
}

function readCpuset(root: string): number[] | null {
  const match = /^Mems_allowed_list:(.*)$/m.exec(readText(`${root}/proc/self/status`));
  return match && parseList(match[1]);
}

/** Empty where the kernel has no NUMA support or sysfs is hidden. */
export function readNodes(root: string, currentNode: number): NumaNode[] {
  const base = `${root}/sys/devices/system/node`;
  const online = parseList(readText(`${base}/online`));
  const cpuset = readCpuset(root) ?? online;

  return online.map((id): NumaNode => {
    const folder = `${base}/node${id}`;
    const memory = readText(`${folder}/meminfo`);
    // The row has one column for each online node. Node ids may have gaps, so a column's index is
    // not an id.
    const row = parseList(readText(`${folder}/distance`)).slice(0, online.length);
    return {
      id,
      cpus: readText(`${folder}/cpulist`),
      totalBytes: bytesOf(memory, 'MemTotal') ?? 0,
      availableBytes: sumOf(memory, AVAILABLE),
      distances: Object.fromEntries(row.map((distance, column) => [online[column], distance])),
      readLatencyNs: readLatency(folder, currentNode),
      inCpuset: cpuset.includes(id),
    };
  });
}
