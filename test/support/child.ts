import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

const ROOT = join(import.meta.dirname, '..', '..');
const TIMEOUT_MS = 50_000;

/**
 * Runs a CommonJS script in a new process, with `TierCache`, `gc` and `report(result)` in scope,
 * and gives what it reported. Rejects unless the process exits by itself, with status 0.
 */
export async function runScript(source) {
  const script = `
    const { TierCache } = require(${JSON.stringify(ROOT)});
    const report = (result) => console.log(JSON.stringify(result));
    ${source}`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', '-e', script], {
    timeout: TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  return JSON.parse(stdout);
}
