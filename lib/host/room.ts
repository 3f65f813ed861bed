// Refuses a cache that does not fit. Pages are touched lazily, so no call would fail later:
// the kernel would stall or kill a process instead, and maybe not this one.
import { TierCacheError } from '../base/errors';
import { sum } from '../base/sum';
import type { Host } from './host';
import { isUsable } from './nodes';

/** Memory that a tier has yet to take, and the node that the user named for it, if any. */
interface MemoryNeed {
  bytes: number;
  node: number | undefined;
}

const UNITS = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

export function formatBytes(bytes: number): string {
  const power = bytes < 1024 ? 0 : Math.floor(Math.log2(bytes) / 10);
  return `${Number((bytes / 1024 ** power).toFixed(2))} ${UNITS[power]}`;
}

function checkFit(needed: number, available: number, place: string, remedy: string): void {
  if (needed <= available) return;
  throw new TierCacheError(
    'ERR_TIERCACHE_NO_MEMORY',
    `The cache needs ${formatBytes(needed)} of memory, but ${place} has only ` +
      `${formatBytes(available)} available. Ask for less, or ${remedy}.`,
  );
}

/** Throws unless each named node, the cgroup, the machine and the cpuset all have the room. */
export function checkRoom(demands: readonly MemoryNeed[], host: Host): void {
  for (const { id, availableBytes } of host.nodes) {
    const bound = sum(demands.filter(({ node }) => node === id).map(({ bytes }) => bytes));
    checkFit(bound, availableBytes, `node ${id}`, 'name another node');
  }

  const total = sum(demands.map(({ bytes }) => bytes));
  if (host.cgroup !== null) {
    const place = `its cgroup, limited to ${formatBytes(host.cgroup.limitBytes)},`;
    const remedy = host.cgroup.throttles
      ? 'raise memory.high (in systemd: MemoryHigh), above which the kernel stalls the process'
      : 'raise the limit (in Docker: --memory)';
    checkFit(total, host.cgroup.availableBytes, place, remedy);
  }
  if (host.availableBytes !== null) {
    checkFit(total, host.availableBytes, 'the machine', 'put the slow tier in a file (slow.file)');
  }
  const usable = host.nodes.filter(isUsable);
  if (usable.length > 0 && host.nodes.some(({ inCpuset }) => !inCpuset)) {
    const available = sum(usable.map(({ availableBytes }) => availableBytes));
    checkFit(total, available, 'its cpuset', 'add a node to cpuset.mems');
  }
}
