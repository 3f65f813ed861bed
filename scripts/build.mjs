// npm run build: brings node_modules/, dist/ and the addon up to date, and skips what already is.
import { createHash } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, run } from './run.mjs';

const STAMPS = 'build/stamps';

/** @type {(folder: string, pattern: RegExp) => string[]} */
const filesIn = (folder, pattern) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => join(folder, name))
    .filter((path) => pattern.test(path))
    .sort();

/** @type {(paths: string[]) => string[]} */
const contentsOf = (paths) => paths.flatMap((path) => [path, readFileSync(path, 'utf8')]);

/**
 * Calls `make` unless it has already made `output` from the same inputs.
 *
 * @param {string} name
 * @param {string} output
 * @param {string[]} inputs
 * @param {() => void} make
 * @returns {void}
 */
function step(name, output, inputs, make) {
  const stamp = join(STAMPS, name);
  const digest = createHash('sha256').update(inputs.join('\0')).digest('hex');
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  rmSync(stamp, { force: true });
  make();
  mkdirSync(STAMPS, { recursive: true });
  writeFileSync(stamp, digest);
}

/** @returns {void} */
function installDependencies() {
  const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.every((name) => existsSync(join('node_modules', name)))) return;
  console.error('Installing dependencies');
  run('npm', ['ci', '--include=dev']);
}

/** @returns {void} */
function compileTypeScript() {
  const inputs = contentsOf([...filesIn('lib', /\.ts$/), 'tsconfig.json', 'package-lock.json']);
  step('typescript', 'dist', inputs, () => {
    console.error('Compiling lib/');
    rmSync('dist', { recursive: true, force: true });
    run(process.execPath, ['node_modules/typescript/bin/tsc']);
    chmodSync('dist/cli/main.js', 0o755);
  });
}

/**
 * Most installations of Node carry their headers, which spares node-gyp a download.
 *
 * @returns {string[]}
 */
function headerFlags() {
  const prefix = dirname(dirname(process.execPath));
  const isInstalled = existsSync(join(prefix, 'include/node/common.gypi'));
  return isInstalled && !process.env.npm_config_nodedir ? [`--nodedir=${prefix}`] : [];
}

/** @returns {void} */
function compileAddon() {
  const sources = filesIn('native', /^native\/(?!test\/).*\.(cc|h)$/);
  const recipe = [...contentsOf(['binding.gyp']), ...sources];
  step('addon', 'build/Release/tiercache.node', [...recipe, ...contentsOf(sources)], () => {
    console.error('Compiling native/');
    // npm puts its own node-gyp on the path of every script.
    step('makefile', 'build/Makefile', [...recipe, ROOT, process.version], () =>
      run('node-gyp', ['configure', '--loglevel=error', ...headerFlags()]),
    );
    run('node-gyp', ['build', '--loglevel=error', '--jobs=max']);
  });
}

process.chdir(ROOT);
installDependencies();
compileTypeScript();
compileAddon();
