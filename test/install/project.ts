// Projects outside the checkout, into which the package is installed as a user would.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { DOWNLOAD_TRIES } from '../../scripts/run.mjs';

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

function stdoutOf(command, { status, stdout, output }) {
  if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${output}`);
  return stdout.trim();
}

export function run(cwd, command, env = {}) {
  return stdoutOf(command, attempt(cwd, command, env));
}

const isNetworkFailure = ({ status, output }) =>
  status !== 0 && /npm error (network|code E5\d\d)|E(CONN|TIMEDOUT|AI_AGAIN)|_FETCH_/.test(output);

/** Attempts a command that downloads, again if the network fails it. */
export function download(cwd, command, env = {}) {
  for (let tries = 1; ; tries++) {
    const result = attempt(cwd, command, env);
    if (tries === DOWNLOAD_TRIES || !isNetworkFailure(result)) return result;
  }
}

export function npm(cwd, args, env = {}) {
  const command = ['npm', ...args];
  return stdoutOf(command, download(cwd, command, env));
}

export function createFolder(name) {
  const folder = join(workspace, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  return folder;
}

export function createProject(name, packages, flags = ['--ignore-scripts'], env = {}) {
  const folder = createFolder(name);
  npm(folder, ['install', '--no-audit', '--no-fund', ...flags, ...packages], env);
  return folder;
}

/** The `node` of a release, from its npm package. */
export function fetchNode(version, arch = process.arch) {
  const folder = join(workspace, `node-${version}-${arch}`);
  mkdirSync(folder);
  const tarball = npm(folder, ['pack', '--loglevel=error', `node-linux-${arch}@${version}`]);
  run(folder, ['tar', 'xf', tarball, 'package/bin/node']);
  return join(folder, 'package', 'bin', 'node');
}
