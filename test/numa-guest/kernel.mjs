// The guest kernel's own accounts and controls.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmdirSync, symlinkSync, writeFileSync } from 'node:fs';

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

/** Runs `action` while sysfs describes /dev/zero as a DAX device with the given files. */
export function withZeroAsDax(files, action) {
  const devices = '/sys/dev/char';
  execFileSync('mount', ['-n', '-t', 'tmpfs', 'fake', devices]);
  try {
    mkdirSync(`${devices}/1:5`);
    mkdirSync(`${devices}/dax_region`);
    symlinkSync('../../../bus/dax', `${devices}/1:5/subsystem`);
    for (const [name, value] of Object.entries(files))
      writeFileSync(`${devices}/1:5/${name}`, `${value}\n`);
    action();
  } finally {
    execFileSync('umount', ['-n', devices]);
  }
}

/** The first address and the length of each mapping of a file. */
export function mappingsOf(path) {
  return readFileSync('/proc/self/maps', 'utf8')
    .split('\n')
    .filter((line) => line.includes(` ${path}`))
    .map((line) => line.split(/[- ]/, 2).map((address) => parseInt(address, 16)))
    .map(([start, end]) => ({ start, length: end - start }));
}
