// Lists the addon's source files for binding.gyp, which has no wildcards. They are two files that
// include all the others, since most of a build's time would go to reading the same headers again.
const { mkdirSync, readdirSync, writeFileSync } = require('node:fs');

const UNITS = { engine: ['engine'], rest: ['os', 'memory', 'binding'] };

mkdirSync(`${__dirname}/../build/units`, { recursive: true });
for (const [unit, layers] of Object.entries(UNITS)) {
  const includes = layers.flatMap((layer) =>
    readdirSync(`${__dirname}/${layer}`, { recursive: true })
      .filter((file) => file.endsWith('.cc'))
      .sort()
      .map((file) => `#include "${layer}/${file}"\n`),
  );
  writeFileSync(`${__dirname}/../build/units/${unit}.cc`, includes.join(''));
  console.log(`build/units/${unit}.cc`);
}
