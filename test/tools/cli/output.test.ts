import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/processes';
import { save } from '../../traces/support';
import { CLI } from './command';

const MAIN = join(CLI, 'main.js');
const trace = () => save(`key,size\n${'a,10\nb,10\n'.repeat(20)}`, 'trace.csv');
const inShell = (script, ...args) =>
  spawnSync('sh', ['-c', script, 'sh', process.execPath, MAIN, ...args], { encoding: 'utf8' });

function expectOneError({ status, stderr }, code) {
  expect(status).toBe(1);
  expect(stderr).toMatch(new RegExp(`^error: Cannot write the output: ${code}.*\n$`, 'm'));
  expect(stderr).not.toMatch(/^\s+at /m);
}

describe.runIf(process.platform === 'linux')('on a full disk', () => {
  test.each([
    ['mrc', '--csv'],
    ['plan', '--budget', '4MiB'],
    ['replay', '--json'],
    ['mrc', '--help'],
  ])('%s %s ends with one line', (...args) =>
    expectOneError(inShell('"$@" > /dev/full', ...args, trace()), 'ENOSPC'),
  );

  test('output that only partly fits is an error', () => {
    const script = `ulimit -f 1; "$@" > '${join(temporaryFolder(), 'out')}'`;
    expectOneError(inShell(script, 'mrc', '--help'), 'EFBIG');
  });

  test('a message that cannot be written leaves the status as it is', () => {
    expect(inShell('"$@" 2> /dev/full', 'mrc', '--unknown').status).toBe(2);
  });
});

test('a closed pipe ends a command quietly', async () => {
  const child = spawn(process.execPath, [MAIN, '--help']);
  child.stdout.destroy();
  const [stderr, [status]] = await Promise.all([text(child.stderr), once(child, 'close')]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
});
