// node scripts/prebuild.mjs [target...]: brings prebuilds/ up to date, for the named targets or for
// all of them. prebuildify runs node-gyp for each, with zig as the compiler.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { checkPrebuild } from './check-prebuild.mjs';
import { RECIPE, copySources, findNodeGyp, gypEnvironment } from './gyp.mjs';
import { ROOT, fail, run } from './run.mjs';
import { addonSources, contentsOf, filesIn, step } from './steps.mjs';
import { PLATFORMS, TARGETS, prebuildOf } from './targets.mjs';
import { fetchZig } from './zig.mjs';

/** @typedef {import('./targets.mjs').Target} Target */

const require = createRequire(import.meta.url);

/**
 * Writes the one file that is compiled. That reads the headers only once, and lets the compiler
 * optimise across all of the addon even where zig's linker cannot.
 *
 * @type {(folder: string, target: Target) => void}
 */
function writeUnit(folder, { platform }) {
  const env = { ...process.env, TIERCACHE_OS: PLATFORMS[platform].os };
  const listing = execFileSync(process.execPath, ['native/sources.js'], { cwd: folder, env });
  const units = `${listing}`.trim().split('\n');
  // node-gyp begins by erasing the folder that they are in.
  let text = units.map((unit) => readFileSync(join(folder, unit), 'utf8')).join('');
  if (platform === 'win32') {
    // The version is NAPI_VERSION of binding.gyp. A function from a later one would fail to link.
    const names = Object.values(require('node-api-headers').symbols.v8).flat();
    text += `#define FOR_EACH_NODE_API_FUNCTION(DO) ${names.map((name) => `DO(${name})`).join(' ')}\n`;
  }
  for (const file of PLATFORMS[platform].sources) text += `#include "prebuild/${file}"\n`;
  writeFileSync(join(folder, 'whole.cc'), text);
}

/** @type {(target: Target, zig: string) => NodeJS.ProcessEnv} */
function environmentFor({ platform, triple }, zig) {
  const { compile, link } = PLATFORMS[platform];
  const compiler = `"${zig}" c++ -target ${triple} -mcpu=baseline`;
  // Zig keeps one build of its C++ library for each choice of these flags.
  const common = ['-O3', '-s'];
  return {
    ...gypEnvironment(),
    GYP_DEFINES: 'compiler=zig',
    MAKEFLAGS: '--silent',
    CXX: compiler,
    // The linker for Windows would read this as its arguments.
    LINK: undefined,
    CPPFLAGS: '',
    CXXFLAGS: [...common, ...compile].join(' '),
    LDFLAGS: [...common, ...link].join(' '),
  };
}

/** @type {(name: string, target: Target, zig: string) => Promise<void>} */
async function prebuildify(name, target, zig) {
  const folder = join(ROOT, 'build', name);
  const env = environmentFor(target, zig);
  console.error(`Compiling native/ for ${name}`);
  copySources(folder);
  writeUnit(folder, target);
  const args = [
    require.resolve('prebuildify/bin.js'),
    '--napi',
    '--name=tiercache',
    `--target=${process.versions.node}`,
    `--platform=${target.platform}`,
    `--arch=${target.arch}`,
    ...(target.libc ? [`--libc=${target.libc}`, '--tag-libc'] : []),
    `--node-gyp=${findNodeGyp()}`,
    `--cwd=${folder}`,
    `--out=${ROOT}`,
  ];
  const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'pipe'] });
  // Zig prints the warnings of its own C++ library, so the output is shown only after a failure.
  const output = [];
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (part) => output.push(part));
  const [status] = await once(child, 'close');
  if (status !== 0) throw new Error(`it did not build:\n${Buffer.concat(output)}`);
}

/** @type {(names: string[], zig: string) => Promise<void>} */
async function buildInTurn(names, zig) {
  const inputs = contentsOf([
    ...addonSources(),
    ...filesIn('native/prebuild', /./),
    ...RECIPE,
    ...['prebuild', 'targets', 'zig'].map((script) => `scripts/${script}.mjs`),
    'node_modules/node-addon-api/package.json',
  ]);
  for (let name; (name = names.shift());) {
    const target = TARGETS[name];
    try {
      await step(name, prebuildOf(target), inputs, () => prebuildify(name, target, zig));
      checkPrebuild(prebuildOf(target), target);
    } catch (error) {
      console.error(`Failed: the prebuild for ${name}, as ${error.message}`);
      process.exitCode = 1;
    }
  }
}

const names = [...new Set(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TARGETS))];
for (const name of names) {
  if (!Object.hasOwn(TARGETS, name))
    fail(`${name} is not a target. They are ${Object.keys(TARGETS).join(', ')}.`);
}
process.chdir(ROOT);
run(process.execPath, ['scripts/build.mjs', 'typescript']);
const zig = fetchZig();
// A binary that scripts/prepare.mjs made for this machine must not be packed.
rmSync(prebuildOf(process), { force: true });
await Promise.all(Array.from({ length: availableParallelism() }, () => buildInTurn(names, zig)));
