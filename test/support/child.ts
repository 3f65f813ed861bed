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
  }).catch((error) => {
    // Node's message begins with the whole script, which buries the cause.
    const ending = error.killed ? 'a timeout' : (error.signal ?? `status ${error.code}`);
    const cause = /^\w*(Error|ERROR)\b.*/m.exec(error.stderr)?.[0] ?? '';
    const { code, signal, stderr } = error;
    const message = `The script ended with ${ending}. ${cause}\n${stderr}`;
    throw Object.assign(new Error(message), { code, signal, stderr });
  });
  return JSON.parse(stdout);
}
