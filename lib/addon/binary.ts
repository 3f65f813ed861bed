// Finds the addon's binary, or says what to do.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { TierCacheError } from '../base/errors';

function refuse(message: string, cause?: unknown): never {
  throw new TierCacheError('ERR_TIERCACHE_INSTALL', message, { cause });
}

// In a bundle this code lies elsewhere, and any binary found from there would be another package's.
function packageRoot(): string {
  const isInPlace =
    typeof __filename === 'string' &&
    basename(__filename) === 'binary.js' &&
    existsSync(join(__dirname, '..', 'budgets', 'worker.js'));
  if (isInPlace) return dirname(dirname(__dirname));
  return refuse(
    'tiercache cannot be bundled, as it loads a binary and a worker from its own folder. Mark it as external (esbuild: --external:tiercache; webpack: externals; Next.js: serverExternalPackages).',
  );
}

export function loadAddon(): unknown {
  if (process.platform !== 'linux') {
    refuse(
      `tiercache runs on Linux only, and this is ${process.platform}. Use a Linux container or WSL 2, or lru-cache here.`,
    );
  }
  const root = packageRoot();
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- it has no type declarations
    return (require('node-gyp-build') as (root: string) => unknown)(root);
  } catch (cause) {
    return refuse(
      `tiercache has no binary that loads on this system (${process.arch}): ${(cause as Error).message.split('\n')[0]}. ` +
        `With a C++20 compiler, make and Python, build one: npm run install --prefix ${JSON.stringify(root)}`,
      cause,
    );
  }
}
