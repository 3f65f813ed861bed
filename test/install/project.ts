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
  status !== 0 && /npm error (network|code E(5\d\d|CONN|TIMEDOUT|AI_AGAIN))/.test(output);

/** Runs an npm command that downloads, again if the network fails it. */
function download(cwd, args) {
  const command = ['npm', ...args];
  for (let tries = 1; ; tries++) {
    const result = attempt(cwd, command);
    if (tries === DOWNLOAD_TRIES || !isNetworkFailure(result)) return stdoutOf(command, result);
  }
}

export function createProject(name, packages, flags = ['--ignore-scripts']) {
  const folder = join(workspace, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{}');
  download(folder, ['install', '--no-audit', '--no-fund', ...flags, ...packages]);
  return folder;
}

/** The `node` of a release, from its npm package. */
export function fetchNode(version, arch = process.arch) {
  const folder = join(workspace, `node-${version}-${arch}`);
  mkdirSync(folder);
  const tarball = download(folder, ['pack', '--loglevel=error', `node-linux-${arch}@${version}`]);
  run(folder, ['tar', 'xf', tarball, 'package/bin/node']);
  return join(folder, 'package', 'bin', 'node');
}
