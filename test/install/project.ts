// Projects outside the checkout, into which the package is installed as a user would.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

export const workspace = mkdtempSync(join(tmpdir(), 'tiercache-install-'));
afterAll(() => rmSync(workspace, { recursive: true }), 120_000);

// What npm tells this run's own scripts would steer the npm of the other project.
const ownEnv = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(npm_(package|lifecycle|command|config_local_prefix)|VITEST|NODE_ENV)/.test(name),
  ),
);

export function attempt(cwd, [command, ...args], env = {}) {
  const { status, stdout, stderr } = spawnSync(command, args, {
    cwd,
    encoding: 'utf8',
    env: { ...ownEnv, NO_COLOR: '1', ...env },
  });
  return { status, stdout, output: `${stdout}${stderr}` };
}

export function run(cwd, command, env = {}) {
  const { status, stdout, output } = attempt(cwd, command, env);
  if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${output}`);
  return stdout.trim();
}

export function createProject(name, packages, flags = ['--ignore-scripts']) {
  const folder = join(workspace, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{}');
  run(folder, ['npm', 'install', '--no-audit', '--no-fund', ...flags, ...packages]);
  return folder;
}

/** The `node` of a release, from its npm package. */
export function fetchNode(version, arch = process.arch) {
  const folder = join(workspace, `node-${version}-${arch}`);
  mkdirSync(folder);
  const tarball = run(folder, ['npm', 'pack', '--silent', `node-linux-${arch}@${version}`]);
  run(folder, ['tar', 'xf', tarball, 'package/bin/node']);
  return join(folder, 'package', 'bin', 'node');
}
