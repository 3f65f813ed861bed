// What a package manager runs before it packs this folder: `prepack` and `prepare`, given as the
// argument. It packs for `npm pack`, and also to install from a git URL. The package has no install
// script, so in that case it must leave here with a binary for this machine.
import { cpSync } from 'node:fs';
import { resolve } from 'node:path';
import { ADDON } from './gyp.mjs';
import { ROOT, run } from './run.mjs';
import { prebuildOf } from './targets.mjs';

const { npm_command: command, INIT_CWD: startedIn = ROOT } = process.env;
const isForTarball = command === 'pack' || command === 'publish';
const isPrepack = process.argv[2] === 'prepack';

process.chdir(ROOT);
if (isPrepack && isForTarball) {
  run(process.execPath, ['scripts/prebuild.mjs']);
} else if (!isForTarball && (isPrepack || resolve(startedIn) !== resolve(ROOT))) {
  run(process.execPath, ['scripts/build.mjs']);
  cpSync(ADDON, prebuildOf(process));
} else {
  run(process.execPath, ['scripts/build.mjs', 'typescript']);
}
