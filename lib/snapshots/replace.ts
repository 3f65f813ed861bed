import { rename } from 'node:fs/promises';
import { hasCode } from '../base/errors';
import { sleep } from '../base/timers';

const PATIENCE_MILLISECONDS = 10_000;
const LONGEST_PAUSE = 100;

// Windows replaces no file that is open, be it for a load, an indexer or a virus scanner.
function mayBeInUse(error: unknown): boolean {
  return process.platform === 'win32' && ['EPERM', 'EBUSY'].some((code) => hasCode(error, code));
}

/** Moves a file into the place of another, in one step. */
export async function replaceFile(source: string, target: string): Promise<void> {
  for (let waited = 0, pause = 1; ; waited += pause, pause = Math.min(2 * pause, LONGEST_PAUSE)) {
    try {
      return await rename(source, target);
    } catch (error) {
      if (!mayBeInUse(error) || waited >= PATIENCE_MILLISECONDS) throw error;
    }
    await sleep(pause);
  }
}
