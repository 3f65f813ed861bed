// What the scripts share. They use only Node's own modules until the dependencies are installed.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

// npm gives up when a connection drops in mid-response. Its cache keeps what had arrived.
export const DOWNLOAD_TRIES = 4;

/** @type {(message: string) => never} */
export function fail(message) {
  console.error(message);
  process.exit(1);
}

/**
 * Runs a command to its end, and exits if every try fails. Its output goes to standard error, which
 * leaves standard output to the program that a build precedes.
 *
 * @param {string} command
 * @param {string[]} args
 * @param {number} [tries]
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 * @returns {void}
 */
export function run(command, args, tries = 1, options = {}) {
  const { status, error } = spawnSync(command, args, {
    cwd: ROOT,
    stdio: ['ignore', 2, 2],
    // There npm is a batch file.
    shell: process.platform === 'win32' && command === 'npm',
    ...options,
  });
  if (status === 0) return;
  console.error(`Failed: ${command} ${args.join(' ')}${error ? ` (${error.message})` : ''}`);
  if (tries === 1) process.exit(status ?? 1);
  run(command, args, tries - 1, options);
}
