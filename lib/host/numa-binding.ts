// Whether this process may bind memory to a node, and what to do if not.
import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';

export interface NumaSupport {
  library: boolean;
  /** The errno of a trial mbind, or 0. */
  bindError: number;
  /** Of the CPU this thread runs on, or -1. */
  currentNode: number;
}

export interface Obstacle {
  reason: string;
  remedy: string;
}

function remedyFor(bindError: number): string {
  switch (bindError) {
    case constants.errno.EPERM:
      return 'Allow the call (in Docker: --cap-add SYS_NICE)';
    case constants.errno.ENOSYS:
      return 'Use a kernel built with CONFIG_NUMA, outside any sandbox that hides mbind';
    default:
      return 'Check the seccomp profile and the resource limits of the process';
  }
}

/** Null if binding works. */
export function obstacleToBinding({ library, bindError }: NumaSupport): Obstacle | null {
  if (!library) {
    return {
      reason: 'libnuma is not installed',
      remedy: 'Install it (apt install libnuma1, dnf install numactl-libs or apk add numactl)',
    };
  }
  if (bindError === 0) return null;
  return {
    reason: `mbind fails with ${getSystemErrorName(-bindError)}`,
    remedy: remedyFor(bindError),
  };
}
