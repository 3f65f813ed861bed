// The memory limit of this process's cgroup, version 1 or 2.
import { readNumber, readText, sumOf } from './kernel-files';

export interface CgroupLimit {
  limitBytes: number;
  /** The limit, less what is in use and cannot be reclaimed. */
  availableBytes: number;
  /** Set if the limit is memory.high, where the kernel stalls a process and does not kill it. */
  throttles?: true;
}

interface Version {
  /** Finds the group's path in /proc/self/cgroup. */
  membership: RegExp;
  /** Finds the mounts in /proc/self/mountinfo: the group at the top of each, and its folder. */
  mounts: RegExp;
  limit: string;
  throttle?: string;
  usage: string;
  reclaimable: readonly string[];
}

// Version 1 first: where both are mounted, it holds the memory controller if it lists it.
const VERSIONS: readonly Version[] = [
  {
    membership: /^\d+:(?:[^:\n]*,)?memory(?:,[^:\n]*)?:(.*)$/m,
    mounts: /^\S+ \S+ \S+ (\S+) (\S+) .* - cgroup \S+ \S*\bmemory\b/gm,
    limit: 'memory.limit_in_bytes',
    usage: 'memory.usage_in_bytes',
    reclaimable: ['total_active_file', 'total_inactive_file'],
  },
  {
    membership: /^0::(.*)$/m,
    mounts: /^\S+ \S+ \S+ (\S+) (\S+) .* - cgroup2 /gm,
    limit: 'memory.max',
    throttle: 'memory.high',
    usage: 'memory.current',
    reclaimable: ['active_file', 'inactive_file', 'slab_reclaimable'],
  },
];

/** mountinfo writes spaces and backslashes in octal. */
function unescapePath(path: string): string {
  return path.replace(/\\([0-7]{3})/g, (_, octal: string) =>
    String.fromCharCode(parseInt(octal, 8)),
  );
}

function namesIn(path: string): string[] {
  return path.split('/').filter((name) => name !== '');
}

/** The folders of the group and of each visible ancestor. A container mounts only a subtree. */
function foldersOf(root: string, group: string, version: Version): string[] {
  const names = namesIn(group);
  if (names.includes('..')) return [];
  const mounts = readText(`${root}/proc/self/mountinfo`).matchAll(version.mounts);
  return [...mounts].flatMap(([, top, folder]) => {
    const topNames = namesIn(unescapePath(top));
    if (topNames.some((name, depth) => name !== names[depth])) return [];
    const below = names.slice(topNames.length);
    return Array.from({ length: below.length + 1 }, (_, depth) =>
      [root + unescapePath(folder), ...below.slice(0, depth)].join('/'),
    );
  });
}

function readLimit(folder: string, file: string, version: Version): CgroupLimit | null {
  const limitBytes = readNumber(`${folder}/${file}`);
  // Version 1 writes "no limit" as a number near 2^63.
  if (limitBytes === null || limitBytes > Number.MAX_SAFE_INTEGER) return null;
  const usage = readNumber(`${folder}/${version.usage}`) ?? 0;
  const reclaimable = sumOf(readText(`${folder}/memory.stat`), version.reclaimable);
  const unreclaimable = Math.max(0, usage - reclaimable);
  return { limitBytes, availableBytes: Math.max(0, limitBytes - unreclaimable) };
}

function readLimits(folder: string, version: Version): CgroupLimit[] {
  const hard = readLimit(folder, version.limit, version);
  const soft = version.throttle === undefined ? null : readLimit(folder, version.throttle, version);
  return [hard ?? [], soft === null ? [] : { ...soft, throttles: true as const }].flat();
}

/** Of the limits on the group and its ancestors, the one with the least room; null if none. */
export function readCgroupLimit(root: string): CgroupLimit | null {
  const groups = readText(`${root}/proc/self/cgroup`);
  for (const version of VERSIONS) {
    const membership = version.membership.exec(groups);
    if (membership === null) continue;
    const limits = foldersOf(root, membership[1], version)
      .flatMap((folder) => readLimits(folder, version))
      .sort((a, b) => a.availableBytes - b.availableBytes);
    return limits[0] ?? null;
  }
  return null;
}
