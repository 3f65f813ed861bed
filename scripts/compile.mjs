// npm run compile: builds the addon of an installed package, where no prebuilt one loads.
import { compileAddon } from './gyp.mjs';
import { ROOT } from './run.mjs';

process.chdir(ROOT);
await compileAddon();
