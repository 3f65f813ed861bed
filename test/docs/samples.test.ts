// Runs each `js` block of the docs that imports something. A comment after a console.log that starts
// like a value is what it prints.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, readdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/processes';

const pages = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const samples = pages
  .flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/```js\n(import .*?)```/gs)].map(([, code]) => ({
      page,
      code,
    })),
  )
  // test/redis runs that one.
  .filter(({ code }) => !code.includes('ioredis'));

test('the README has a sample', () => expect(samples[0].page).toBe('README.md'));

test.for(samples)('a sample of $page runs, case %#', ({ code }) => {
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'node_modules'));
  // Windows makes a junction without a privilege, and other systems ignore the word.
  symlinkSync(resolve('.'), join(cwd, 'node_modules', 'tiercache'), 'junction');
  for (const peer of ['keyv', 'prom-client'])
    symlinkSync(resolve('node_modules', peer), join(cwd, 'node_modules', peer), 'junction');
  const env = { ...process.env, NO_COLOR: '1' };
  const output = String(
    execFileSync(process.execPath, ['--input-type=module', '-e', code], { cwd, env }),
  );
  for (const [, printed] of code.matchAll(/^console\.log.*; \/\/ ((?:[{['\d]|undefined).*)$/gm))
    expect(output.split('\n')).toContain(printed);
});
