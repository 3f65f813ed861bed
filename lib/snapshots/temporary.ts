import { randomUUID } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';

const OWNER_ONLY = 0o600;

/** A new file that only this user can read. On Windows it has the permissions of its folder. */
export async function createTemporary(folder: string): Promise<[path: string, file: FileHandle]> {
  const path = join(folder, `.tiercache-${randomUUID()}.tmp`);
  return [path, await open(path, 'wx+', OWNER_ONLY)];
}
