// The addon's calls that concern no one cache.

export type System = 'linux' | 'posix' | 'windows';

export interface ProcessCalls {
  connect(makeError: (kind: number, code: string, message: string) => Error): Uint8Array;
  /** The implementation of native/os. That of macOS is `posix`. */
  system(): System;
  /** False if any of the user's threads has the address. It is free again when this thread ends. */
  claimName(address: string): boolean;
  releaseName(address: string): void;
  probeNuma(): { library: boolean; bindError: number; currentNode: number };
  /** Tells the collector what this thread's caches hold, and closes those it has found dead. */
  reclaimAbandoned(): void;
}
