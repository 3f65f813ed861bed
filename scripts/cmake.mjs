// The development build of native/, in build-cmake/: apart from build/, which node-gyp may erase.
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import cmakeJs from 'cmake-js';
import { ROOT } from './run.mjs';

/**
 * @param {string} sanitizer `address`, `thread` or `none`.
 * @returns {Promise<{ folder: string, build: () => Promise<void> }>}
 */
export async function configure(sanitizer) {
  const folder = join(ROOT, 'build-cmake', sanitizer);
  // The cmake-js command would download Node's headers, since native/ has no package.json.
  const cmake = new cmakeJs.CMake({
    directory: join(ROOT, 'native'),
    out: folder,
    isNodeApi: true,
    parallel: availableParallelism(),
    cMakeOptions: { SANITIZE: sanitizer === 'none' ? '' : sanitizer },
  });
  await cmake.configure();
  return { folder, build: () => cmake.build() };
}
