import { randomUUID } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { TierCacheError, hasCode } from '../errors';

const OWNER_ONLY = 0o600;

/** A new file that only this user can read. */
export async function createTemporary(folder: string): Promise<[path: string, file: FileHandle]> {
  const path = join(folder, `.tiercache-${randomUUID()}.tmp`);
  return [path, await open(path, 'wx+', OWNER_ONLY)];
}

/** Adds the file to an error of the format or of the system. */
export function explain(error: unknown, action: string, path: string): unknown {
  const start = `Cannot ${action} ${JSON.stringify(path)}: ${(error as Error).message}.`;
  if (hasCode(error, 'ERR_TIERCACHE_SNAPSHOT')) {
    return new TierCacheError('ERR_TIERCACHE_SNAPSHOT', `${start} Use another file.`);
  }
  if ((error as NodeJS.ErrnoException).syscall === undefined) return error;
  return new TierCacheError(
    'ERR_TIERCACHE_FILE',
    `${start} Check the path, its permissions and the free space.`,
    { cause: error },
  );
}
