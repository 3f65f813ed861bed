// What differs between systems, and the one way to skip a test for it.
import { native } from '../../dist/addon/index.js';

export const isLinux = process.platform === 'linux';
export const isWindows = process.platform === 'win32';

/** The addon's implementation of native/os. That of macOS, `posix`, can be built on Linux too. */
export const SYSTEM = native.system();

/** For `test.skipIf`, or around a part of a test. Says what is skipped, and why. */
export function skips(isSkipped, what, reason) {
  if (isSkipped) process.stderr.write(`SKIPPED: ${what}. ${reason}.\n`);
  return isSkipped;
}

export const lacksProc = (what) => skips(!isLinux, what, 'It needs the /proc of Linux');

export const lacksSignals = (what) =>
  skips(isWindows, what, 'On Windows a signal from another process only kills');

export const lacksLinks = (what) =>
  skips(isWindows, what, 'Windows needs a privilege to make a symbolic link, and Wine makes none');

export const keepsNamedMemory = (what) =>
  skips(SYSTEM === 'posix', what, 'POSIX cannot free a part of shared memory');
