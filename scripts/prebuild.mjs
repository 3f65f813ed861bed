// Builds prebuilds/ for `npm pack`: x64 and arm64, for the oldest libraries that Node 20 runs on.
//
// A linker binds each symbol to its newest version, which older systems lack. So the addon is first
// linked into one object, whose references are then renamed to versions within the floor.
import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';

import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT, run } from './run.mjs';
import { addonSources, contentsOf, step } from './steps.mjs';

const FLOORS = { GLIBC: '2.28', GLIBCXX: '3.4.25', CXXABI: '1.3.11', GCC: '7.0.0' };
const TOOLCHAINS = { x64: 'x86_64-linux-gnu', arm64: 'aarch64-linux-gnu' };

// Before glibc 2.34 the last two hold what libc holds now.
const LIBRARIES = ['libc.so.6', 'libm.so.6', 'libpthread.so.0', 'libdl.so.2'];

/** @type {(tool: string, args: string[]) => string} */
const outputOf = (tool, args) => execFileSync(tool, args, { encoding: 'utf8' }).trim();

/** @type {(a: string, b: string) => number} */
const byVersion = (a, b) => a.localeCompare(b, 'en', { numeric: true });

/** @type {(prefix: string, file: string) => { name: string, family: string, version: string }[]} */
function versionedSymbols(prefix, file) {
  const listing = outputOf(`${prefix}-nm`, ['--dynamic', file]);
  return [...listing.matchAll(/(\w+)@@?([A-Z]+)_([\d.]+)$/gm)].map(([, name, family, version]) => ({
    name,
    family,
    version,
  }));
}

/** @type {(symbol: { family: string, version: string }) => boolean} */
const isWithinFloor = ({ family, version }) => byVersion(version, FLOORS[family]) <= 0;

/** @type {(prefix: string, object: string) => void} */
function useOldVersions(prefix, object) {
  const offered = LIBRARIES.flatMap((library) =>
    versionedSymbols(prefix, outputOf(`${prefix}-g++`, [`-print-file-name=${library}`])),
  );
  const tooNew = new Set(
    offered.filter((symbol) => !isWithinFloor(symbol)).map(({ name }) => name),
  );
  const usable = offered
    .filter((symbol) => tooNew.has(symbol.name) && isWithinFloor(symbol))
    .sort((a, b) => byVersion(a.version, b.version));
  const newest = new Map(
    usable.map(({ name, version }) => [name, `${name} ${name}@GLIBC_${version}\n`]),
  );
  writeFileSync(`${object}.renames`, [...newest.values()].join(''));
  run(`${prefix}-objcopy`, [`--redefine-syms=${object}.renames`, object]);
}

/** @type {(prefix: string, folder: string, flags: string[]) => Promise<string[]>} */
async function compileAll(prefix, folder, flags) {
  const sources = [
    ...outputOf(process.execPath, ['native/sources.js']).split('\n'),
    'native/prebuild/compat.cc',
  ];
  const objectOf = (source) => join(folder, `${basename(source)}.o`);
  await Promise.all(
    sources.map((source) =>
      promisify(execFile)(`${prefix}-g++`, [...flags, '-c', source, '-o', objectOf(source)]),
    ),
  );
  return sources.map(objectOf);
}

/** @type {(prefix: string, output: string) => Promise<void>} */
async function build(prefix, output) {
  const [{ defines, cflags_cc: shipped }] = JSON.parse(readFileSync('binding.gyp', 'utf8')).targets;
  const headers = [
    'native',
    'node_modules/node-addon-api',
    'node_modules/node-api-headers/include',
  ];
  const flags = [
    ...shipped,
    '-fPIC',
    ...defines.map((name) => `-D${name}`),
    ...headers.map((path) => `-I${path}`),
  ];
  const folder = join('build', prefix);
  const [whole, exported] = [join(folder, 'whole.o'), join(folder, 'exported')];
  for (const path of [folder, dirname(output)]) mkdirSync(path, { recursive: true });

  const objects = await compileAll(prefix, folder, flags);
  run(`${prefix}-g++`, [
    ...flags,
    '-flto=auto',
    '-r',
    '-nostdlib',
    '-flinker-output=nolto-rel',
    ...objects,
    '-o',
    whole,
  ]);
  useOldVersions(prefix, whole);
  writeFileSync(
    exported,
    '{ global: napi_register_module_v1; node_api_module_get_api_version_v1; local: *; };',
  );
  run(`${prefix}-g++`, [
    '-shared',
    '-s',
    whole,
    '-o',
    output,
    `-Wl,--version-script=${exported},--no-as-needed`,
    ...LIBRARIES.map((library) => `-l:${library}`),
  ]);

  const tooNew = versionedSymbols(prefix, output).filter((symbol) => !isWithinFloor(symbol));
  if (tooNew.length === 0) return;
  rmSync(output);
  throw new Error(
    `These are newer than the floor; add them to native/prebuild/compat.cc: ${tooNew.map(({ name }) => name)}`,
  );
}

process.chdir(ROOT);
run(process.execPath, ['scripts/build.mjs', 'typescript']);
for (const [arch, prefix] of Object.entries(TOOLCHAINS)) {
  const output = `prebuilds/linux-${arch}/tiercache.glibc.node`;
  if (spawnSync(`${prefix}-g++`, ['--version']).status !== 0) {
    rmSync(output, { force: true });
    console.error(
      `SKIPPED: the ${arch} prebuild, for which ${prefix}-g++ is missing. There the package builds from source.`,
    );
    continue;
  }
  await step(
    prefix,
    output,
    contentsOf([...addonSources(), 'binding.gyp', 'scripts/prebuild.mjs']),
    () => {
      console.error(`Compiling native/ for ${arch}`);
      return build(prefix, output);
    },
  );
}
