// Lists the addon's source files for binding.gyp, which has no wildcards.
const { readdirSync } = require('node:fs');

for (const layer of ['os', 'memory', 'engine', 'binding']) {
  for (const file of readdirSync(`${__dirname}/${layer}`, { recursive: true }).sort()) {
    if (file.endsWith('.cc')) console.log(`native/${layer}/${file}`);
  }
}
