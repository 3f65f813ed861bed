import { spawnSync } from 'node:child_process';

/** Says so aloud when a test has to be skipped for it. */
export function lacks(program, flag = '--version') {
  const isMissing = spawnSync(program, [flag]).error !== undefined;
  if (isMissing) process.stderr.write(`SKIPPED: the tests that need ${program}.\n`);
  return isMissing;
}
