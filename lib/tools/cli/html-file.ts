// The file of an --html flag.
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { explainFileError, typeError } from '../../base/errors';

/** `--html a.csv b.csv` would otherwise replace a trace. */
export function checkPagePath(path: string | undefined): void {
  if (path === undefined || /\.html?$/i.test(path) || !existsSync(path) || !statSync(path).isFile())
    return;
  throw typeError(
    'ERR_TIERCACHE_INVALID_OPTION',
    `--html would replace ${JSON.stringify(path)}. Give a name that ends in .html.`,
  );
}

export function writePage(path: string, page: string): void {
  try {
    writeFileSync(path, page);
  } catch (error) {
    throw explainFileError(error, 'write', path);
  }
}
