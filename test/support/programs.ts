import { spawnSync } from 'node:child_process';
import { skips } from './systems';

/** Says so aloud when a test has to be skipped for it. */
export function lacks(program, flag = '--version') {
  const isMissing = spawnSync(program, [flag]).error !== undefined;
  return skips(isMissing, `the tests that need ${program}`, 'It is not installed');
}
