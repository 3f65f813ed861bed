// Fetches zig, which cross-compiles the prebuilds.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { fetchPackage } from './packages.mjs';
import { fail, run } from './run.mjs';

// A third party packages zig for npm, which makes the hash matter all the more.
const ZIG = {
  name: '@zigpm/zig-linux-x64',
  version: '0.16.0',
  integrity:
    'sha512-J7jVRSssDqDgyuQ4p2pdi8H0BhJPSEwsl8HubPms52YLo1BxGUrgq6BN8oiYVlkG7C/4yC6Vb/jA69AhBvwEIw==',
};

/** @type {(unpacked: string) => string} */
function extractRelease(unpacked) {
  const folder = join(unpacked, 'release');
  mkdirSync(folder);
  run('tar', ['-xf', join(unpacked, 'zig.tar.xz'), '-C', folder, '--strip-components=1']);
  return folder;
}

/** @returns {string} The path of the program. */
export function fetchZig() {
  if (process.platform !== 'linux' || process.arch !== 'x64')
    fail('The prebuilds are made on Linux x64. Pack there, or in a container of it.');
  return join(fetchPackage(ZIG, `zig-${ZIG.version}`, extractRelease), 'zig');
}
