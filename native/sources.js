// Lists the addon's source files for binding.gyp, which has no wildcards. They are two files that
// include all the others, since most of a build's time would go to reading the same headers again.
const { mkdirSync, readdirSync, writeFileSync } = require('node:fs');

// The folders of os/ that each system is built from. os/system.h says what is in them.
const SYSTEMS = {
  linux: ['unix', 'linux'],
  macos: ['unix', 'fallback', 'posix', 'macos'],
  posix: ['unix', 'fallback', 'posix', 'mock_macos'],
  windows: ['fallback', 'windows'],
};
const HOSTS = { darwin: 'macos', win32: 'windows' };

/** The system to build for. */
const system = process.env.TIERCACHE_OS || (HOSTS[process.platform] ?? 'linux');

/** @type {(folder: string, recursive: boolean) => string[]} */
const sourcesIn = (folder, recursive) =>
  readdirSync(`${__dirname}/${folder}`, { recursive })
    .filter((file) => file.endsWith('.cc'))
    .sort()
    .map((file) => `${folder}/${file}`);

/** @returns {void} */
function writeUnits() {
  if (!Object.hasOwn(SYSTEMS, system)) {
    console.error(
      `tiercache cannot be built for "${system}", only for ${Object.keys(SYSTEMS).join(', ')}.`,
    );
    process.exit(1);
  }

  // The system's own code comes last, so that the macros of its headers reach nothing else.
  const units = {
    engine: sourcesIn('engine', true),
    rest: [
      'memory',
      'compression',
      'binding',
      'os',
      ...SYSTEMS[system].map((part) => `os/${part}`),
    ].flatMap((folder) => sourcesIn(folder, false)),
  };

  const folder = `build/units/${system}`;
  mkdirSync(`${__dirname}/../${folder}`, { recursive: true });
  for (const [unit, files] of Object.entries(units)) {
    const includes = files.map((file) => `#include "${file}"\n`);
    writeFileSync(`${__dirname}/../${folder}/${unit}.cc`, includes.join(''));
    console.log(`${folder}/${unit}.cc`);
  }
}

if (require.main === module) writeUnits();

module.exports = { system };
