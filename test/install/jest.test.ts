import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { attempt, createProject } from './project';

// The build is copied, as a second `npm pack` would race with that of install.test.ts.
const PACKAGE = ['package.json', 'entry', 'dist', 'build/Release/tiercache.node'];

test.for([29, 30])('values and errors are right under Jest %i', { timeout: 600_000 }, (version) => {
  const folder = createProject(`jest-${version}`, [
    `jest@${version}`,
    'mongoose@8',
    'decimal.js@10',
    'node-gyp-build@4',
  ]);
  for (const path of PACKAGE)
    cpSync(path, join(folder, 'node_modules/tiercache', path), { recursive: true });
  cpSync(join(import.meta.dirname, 'jest-cases.cjs'), join(folder, 'values.test.js'));
  const { status, output } = attempt(folder, [process.execPath, 'node_modules/jest/bin/jest.js']);
  expect(output).toMatch(/Tests: +(\d+) passed, \1 total/);
  expect(status).toBe(0);
});
