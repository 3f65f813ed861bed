// save() and load().
import { constants } from 'node:fs';
import { type FileHandle, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { checkBoolean, checkFields, isPath, refuseArgument } from '../checks';
import type { Connection } from '../connection';
import { TierCacheError } from '../errors';
import { native } from '../native';
import { refuseSnapshot } from './blocks';
import { createTemporary, explain } from './disk';
import { inspect, restore } from './read';
import { openTenants, tenantsOf } from './tenants';
import { writeSnapshot } from './write';

// Renaming would replace a link or a device, and not write to it.
async function targetOf(path: string): Promise<string> {
  const target = await realpath(path).catch(() => path);
  const existing = await stat(target).catch(() => undefined);
  if (existing === undefined || existing.isFile()) return target;
  throw new TierCacheError(
    'ERR_TIERCACHE_FILE',
    `Cannot save to ${JSON.stringify(path)}: it is not an ordinary file. Name one.`,
  );
}

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

export async function save(connection: Connection, path: unknown): Promise<void> {
  if (!isPath(path)) refuseArgument('path', path, 'a path');
  const tenants = tenantsOf(connection.id);
  try {
    const target = await targetOf(path);
    const [temporary, file] = await createTemporary(dirname(target));
    try {
      await connection.idleTenants.whileAwake(() => writeSnapshot(connection.id, tenants, file));
      await file.sync();
      await rename(temporary, target);
    } finally {
      await Promise.all([file.close(), rm(temporary, { force: true })]);
    }
    // The new file is in place by now, and some file systems cannot sync a folder.
    await syncFolder(dirname(target)).catch(() => undefined);
  } catch (error) {
    throw explain(error, 'save to', path);
  }
}

export async function load(connection: Connection, path: unknown, options: unknown): Promise<void> {
  if (!isPath(path)) refuseArgument('path', path, 'a path');
  const { overwrite = true } = checkFields(options, 'the options', ['overwrite']);
  const overwrites = checkBoolean(overwrite, 'overwrite');
  native.namedTenants(connection.id);
  let file: FileHandle | undefined;
  try {
    // Opening a pipe would wait for its writer.
    file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    if (!(await file.stat()).isFile()) refuseSnapshot('it is not an ordinary file');
    const { tenants, tally } = await inspect(connection.id, file);
    await restore(connection.id, file, tally, openTenants(connection.id, tenants), {
      overwrites,
      dumpTicket: 0,
    });
    if (native.namedTenants(connection.id) > 0) connection.modelling.startIfNeeded();
  } catch (error) {
    throw explain(error, 'load', path);
  } finally {
    await file?.close();
  }
}
