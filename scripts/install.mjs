// Builds the addon of an installed package, where no prebuilt one loads.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { compile, configure } from './gyp.mjs';
import { ROOT } from './run.mjs';

// A clone builds when it is used. On another system, importing the package says what is wrong.
const isWanted = process.platform === 'linux' && !existsSync(join(ROOT, 'lib'));

if (
  isWanted &&
  spawnSync(process.execPath, [join(ROOT, 'dist', 'addon', 'index.js')]).status !== 0
) {
  configure();
  compile();
}
