import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run } from './run.mjs';

/**
 * Most installations of Node carry their headers, which spares node-gyp a download. npm puts its
 * own node-gyp on the path of every script.
 *
 * @returns {void}
 */
export function configure() {
  const prefix = dirname(dirname(process.execPath));
  const isInstalled = existsSync(join(prefix, 'include/node/common.gypi'));
  const headers = isInstalled && !process.env.npm_config_nodedir ? [`--nodedir=${prefix}`] : [];
  run('node-gyp', ['configure', '--loglevel=error', ...headers]);
}

/** @returns {void} */
export function compile() {
  run('node-gyp', ['build', '--loglevel=error', '--jobs=max']);
}
