import { checkName } from '../../base/checks';
import { TierCacheError, describe } from '../../base/errors';
import { native } from '../../addon';
import { attach } from '../../cache/open';

/** Holds a shared cache only for a job, so that a command never keeps one alive. It creates none. */
export async function withRunningCache<T>(
  name: string,
  job: (cache: number) => T | Promise<T>,
): Promise<T> {
  const cache = attach(checkName(name, "A cache's name"));
  if (cache === undefined) {
    throw new TierCacheError(
      'ERR_TIERCACHE_SHARING',
      `No cache named ${describe(name)} is open. Run this as the user, and in the container, of a process that holds it.`,
    );
  }
  try {
    return await job(cache);
  } finally {
    native.close(cache);
  }
}
