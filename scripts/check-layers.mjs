// Fails when a file of native/ includes one from a higher layer. ESLint does the same for lib/.
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { ROOT } from './run.mjs';
import { filesIn } from './steps.mjs';

// Lowest first. A file belongs to the layer that names it, or else to its folder's.
const LAYERS = [
  'os',
  'os/fallback',
  'os/unix',
  'os/linux',
  'os/posix',
  'os/macos',
  'os/mock_macos',
  'os/windows',
  'memory',
  'zstd',
  'compression',
  'engine/config.h',
  'engine/index',
  'engine/trees',
  'engine/policy_state',
  'engine/region',
  'engine/entries',
  'engine/recovery',
  'engine/eviction',
  'engine/tiering/placements',
  'engine/tiering',
  'engine/writes',
  'engine/shards',
  'engine/reads',
  'engine/sizing',
  'engine/tenancy',
  'engine/training',
  'engine/mover',
  'engine/snapshot',
  'engine',
  'binding',
  'prebuild',
  'test',
];

/** @type {(path: string) => number} */
const layerOf = (path) => LAYERS.indexOf(LAYERS.includes(path) ? path : dirname(path));

process.chdir(`${ROOT}/native`);
const faults = filesIn('.', /\.(cc|h)$/).flatMap((path) => {
  if (layerOf(path) < 0) return [`native/${path} is in no layer. Add its folder to LAYERS.`];
  return [...readFileSync(path, 'utf8').matchAll(/^#include "(.+)"/gm)]
    .filter(([, included]) => layerOf(included) > layerOf(path))
    .map(([, included]) => `native/${path} includes ${included}, which lies above it.`);
});
for (const fault of faults) console.error(fault);
process.exitCode = faults.length === 0 ? 0 : 1;
