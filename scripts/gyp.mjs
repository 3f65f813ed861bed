// Runs node-gyp. It owns the build/ beside binding.gyp and may erase it, so each build has a folder
// of its own, with a copy of the sources.
import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, cpSync, existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { system } from '../native/sources.js';
import { ROOT, fail, run } from './run.mjs';
import { addonSources, contentsOf, step } from './steps.mjs';

export const ADDON = 'build/Release/tiercache.node';
export const PACKED_GYP_FILE = 'vendor/addon.gyp';
const GYP_FILE = existsSync(join(ROOT, 'binding.gyp')) ? 'binding.gyp' : PACKED_GYP_FILE;
export const RECIPE = [GYP_FILE, 'native/sources.js', 'scripts/gyp.mjs'];

/**
 * npm puts its own node-gyp on the path of every script, and is asked for it outside one.
 *
 * @returns {string}
 */
export function findNodeGyp() {
  if (process.env.npm_lifecycle_event) return 'node-gyp';
  const args = ['exec', '--call', 'echo "$npm_config_node_gyp"'];
  return execFileSync('npm', args, { encoding: 'utf8' }).trim();
}

/**
 * Most installations of Node carry their headers, which spares node-gyp a download.
 *
 * @returns {NodeJS.ProcessEnv}
 */
export function gypEnvironment() {
  const prefix = dirname(dirname(process.execPath));
  const hasHeaders = existsSync(join(prefix, 'include/node/common.gypi'));
  return {
    ...(hasHeaders && { npm_config_nodedir: prefix }),
    JOBS: 'max',
    ...process.env,
    npm_config_loglevel: 'error',
  };
}

/**
 * The copies keep their times, so that make compiles only what changed.
 *
 * @param {string} folder
 * @returns {void}
 */
export function copySources(folder) {
  for (const sources of ['native', 'vendor']) {
    rmSync(join(folder, sources), { recursive: true, force: true });
    cpSync(sources, join(folder, sources), { recursive: true, preserveTimestamps: true });
  }
  cpSync(GYP_FILE, join(folder, 'binding.gyp'), { preserveTimestamps: true });
}

/** @type {(command: string) => 'gcc' | 'clang'} */
function kindOfCompiler(command) {
  const { status, stdout } = spawnSync(`${command} --version`, { shell: true, encoding: 'utf8' });
  if (status === 0) return stdout.includes('clang') ? 'clang' : 'gcc';
  return fail(
    `Building tiercache needs a C++20 compiler, make and Python, and ${command} does not run. Install g++ or clang (on a Mac: xcode-select --install), or name one in CXX.`,
  );
}

/**
 * Brings the addon up to date with this machine's compiler. Each value of TIERCACHE_OS is built in a
 * folder of its own, so going back to one costs only a copy.
 *
 * @returns {Promise<void>}
 */
export async function compileAddon() {
  if (process.platform === 'win32') {
    fail(
      "tiercache cannot be built on Windows, as Microsoft's compiler does not accept its sources. Install its tarball, which has a binary for Windows x64. `npm pack` makes the tarball on Linux, as in WSL 2.",
    );
  }
  if (!['linux', 'macos', 'posix'].includes(system))
    fail(`TIERCACHE_OS must be linux, macos or posix to build for this machine, not ${system}.`);

  const folder = join('build', system);
  const compiler = process.env.CXX || 'c++';
  const sources = addonSources();
  const recipe = [...contentsOf(RECIPE), ...sources, compiler];
  await step(system, join(folder, ADDON), [...recipe, ...contentsOf(sources)], async () => {
    console.error('Compiling native/');
    const env = { ...gypEnvironment(), CXX: compiler, TIERCACHE_OS: system };
    const nodeGyp = findNodeGyp();
    const gyp = (...args) => run(nodeGyp, args, 1, { cwd: folder, env });
    copySources(folder);
    const makefile = join(folder, 'build/Makefile');
    await step(`${system}-makefile`, makefile, [...recipe, ROOT, process.version], () =>
      gyp('configure', '--', `-Dcompiler=${kindOfCompiler(compiler)}`),
    );
    gyp('build');
  });

  // Writing over a binary would crash the processes that have it loaded.
  const copy = `${ADDON}.${process.pid}`;
  mkdirSync(dirname(ADDON), { recursive: true });
  copyFileSync(join(folder, ADDON), copy);
  renameSync(copy, ADDON);
}
