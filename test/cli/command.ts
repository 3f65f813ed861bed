import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';

export const CLI = join(__dirname, '../../dist/cli');

export function tiercache(...args) {
  return spawnSync(process.execPath, [join(CLI, 'main.js'), ...args], { encoding: 'utf8' });
}

export function replay(...args) {
  const { status, stdout, stderr } = tiercache('replay', ...args, '--json');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}
