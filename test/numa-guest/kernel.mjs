// The guest kernel's own accounts and controls.
import { mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';

const CGROUPS = '/sys/fs/cgroup';

/** Resident bytes on nodes 0 and 1, over the mappings whose policy is, say, 'bind:1'. */
export function residentBytes(policy) {
  const bytes = [0, 0];
  for (const line of readFileSync('/proc/self/numa_maps', 'utf8').split('\n')) {
    if (line.split(' ')[1] !== policy) continue;
    for (const [, node, pages] of line.matchAll(/ N(\d)=(\d+)/g)) {
      bytes[node] += pages * /kernelpagesize_kB=(\d+)/.exec(line)[1] * 1024;
    }
  }
  return bytes;
}

/** Runs `action` with this process in a child of a cgroup that has the given settings. */
export function inCgroup(settings, action) {
  const parent = `${CGROUPS}/limited`;
  mkdirSync(`${parent}/child`, { recursive: true });
  try {
    for (const [name, value] of Object.entries(settings)) writeFileSync(`${parent}/${name}`, value);
    writeFileSync(`${parent}/child/cgroup.procs`, String(process.pid));
    action();
  } finally {
    writeFileSync(`${CGROUPS}/cgroup.procs`, String(process.pid));
    rmdirSync(`${parent}/child`);
    rmdirSync(parent);
  }
}
