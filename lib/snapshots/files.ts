// save() and load().
import { constants, fsync } from 'node:fs';
import { type FileHandle, lstat, open, readlink, realpath, rm } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { promisify } from 'node:util';
import { checkBoolean, checkFields, isPath, refuseArgument } from '../base/checks';
import type { ModellerHandle } from '../budgets/modeller-handle';
import { TierCacheError, explainFileError } from '../base/errors';
import { native } from '../addon';
import type { TimedCache } from '../addon/clock';
import { refuseSnapshot } from './blocks';
import type { IdleTenants } from './idle';
import { createTemporary } from './temporary';
import { inspect, restore } from './read';
import { replaceFile } from './replace';
import { adoptDefaultOrder, openTenants, tenantsOf } from './tenants';
import { writeSnapshot } from './write';

/** What saving and loading need of an open cache. */
interface SnapshotConnection extends TimedCache {
  readonly wasGivenOrdered: boolean;
  readonly idleTenants: IdleTenants;
  readonly modeller: ModellerHandle;
}

const MOST_LINKS = 40;

// Saves take turns, or an earlier one could finish last and replace the file of a later one.
let lastSave: Promise<unknown> = Promise.resolve();

// Follows symbolic links and refuses devices, because the final rename would replace them and not
// write to them.
async function targetOf(path: string): Promise<string> {
  let target = resolve(path);
  for (let hops = 0; hops < MOST_LINKS; hops++) {
    const link = await readlink(target).catch(() => undefined);
    if (link === undefined) break;
    target = resolve(await realpath(dirname(target)), link);
  }
  const existing = await lstat(target).catch(() => undefined);
  if (existing === undefined || existing.isFile()) return target;
  throw new TierCacheError(
    'ERR_TIERCACHE_FILE',
    `Cannot save to ${JSON.stringify(path)}: it is not an ordinary file. Name one.`,
  );
}

// Under Yarn's Plug'n'Play a FileHandle has no sync() of its own.
const sync = (file: FileHandle): Promise<void> => promisify(fsync)(file.fd);

async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await sync(folder).finally(() => folder.close());
}

async function saveNow(connection: SnapshotConnection, path: string): Promise<void> {
  const tenants = tenantsOf(connection.id);
  try {
    const target = await targetOf(path);
    const [temporary, file] = await createTemporary(dirname(target));
    try {
      await connection.idleTenants.whileAwake(() => writeSnapshot(connection, tenants, file));
      await sync(file);
      await replaceFile(temporary, target);
    } finally {
      await Promise.all([file.close(), rm(temporary, { force: true })]);
    }
    // The new file is in place by now, and Windows and some file systems cannot sync a folder.
    await syncFolder(dirname(target)).catch(() => undefined);
  } catch (error) {
    throw explainFileError(error, 'save to', path);
  }
}

export async function save(connection: SnapshotConnection, path: unknown): Promise<void> {
  if (!isPath(path)) refuseArgument('path', path, 'a path');
  const saving = lastSave.then(() => saveNow(connection, path));
  lastSave = saving.catch(() => undefined);
  return saving;
}

export async function load(
  connection: SnapshotConnection,
  path: unknown,
  options: unknown,
): Promise<void> {
  if (!isPath(path)) refuseArgument('path', path, 'a path');
  const { overwrite = true } = checkFields(options, 'the options', ['overwrite']);
  const overwrites = checkBoolean(overwrite, 'overwrite');
  native.namedTenants(connection.id);
  let file: FileHandle | undefined;
  try {
    // Opening a pipe would wait for its writer. Windows has no such flag, and does not wait.
    const source = (file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK));
    if (!(await source.stat()).isFile()) refuseSnapshot('it is not an ordinary file');
    const contents = await inspect(connection, source);
    await connection.idleTenants.whileAwake(() => {
      const ids = openTenants(connection.id, contents.tenants);
      if (!connection.wasGivenOrdered) adoptDefaultOrder(connection.id, contents.tenants, ids);
      return restore(connection, source, contents, ids, { overwrites, dumpTicket: 0 });
    });
    if (native.namedTenants(connection.id) > 0) connection.modeller.startIfNeeded();
  } catch (error) {
    throw explainFileError(error, 'load', path);
  } finally {
    await file?.close();
  }
}
