// Installs, builds and starts Next.js apps outside the checkout, for test/next and bench/next.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DOWNLOAD_TRIES, ROOT, run } from '../run.mjs';

export const HOST = '127.0.0.1';
const NEXT = 'node_modules/next/dist/bin/next';
// Longer than a run, so that no connection is closed just as a client takes it again.
const KEEP_ALIVE_TIMEOUT = '600000';

const ENV = {
  // What npm and Vitest tell their own children would steer Next.
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) =>
        !/^(npm_(package|lifecycle|command|config_local_prefix)|VITEST|NODE_ENV|REDIS_URL)/.test(
          name,
        ),
    ),
  ),
  NEXT_TELEMETRY_DISABLED: '1',
  NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
  NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, 'loopback-only.cjs'))}`,
  NO_COLOR: '1',
};

const running = new Set();
process.on('exit', () => running.forEach(killGroup));
// The children have their own process groups, which a terminal's signal does not reach.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

function killGroup({ pid }) {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

/** Installs the packages that are pinned in `lockFolder`, and a copy of this checkout's build. */
export function install(lockFolder, folder) {
  cpSync(lockFolder, folder, { recursive: true });
  const flags = ['--ignore-scripts', '--no-audit', '--no-fund', '--prefer-offline'];
  run('npm', ['ci', ...flags, '--loglevel=error'], DOWNLOAD_TRIES, { cwd: folder, env: ENV });
  copyCheckout(folder);
}

/** Puts this checkout's build among the packages of `folder`, in place of an earlier one. */
export function copyCheckout(folder) {
  for (const name of ['tiercache', 'node-gyp-build'])
    rmSync(join(folder, 'node_modules', name), { recursive: true, force: true });
  const copy = (from, to) =>
    cpSync(join(ROOT, from), join(folder, 'node_modules', to), {
      recursive: true,
      dereference: true,
    });
  for (const part of ['package.json', 'entry', 'dist', 'build/Release/tiercache.node'])
    copy(part, `tiercache/${part}`);
  copy('node_modules/node-gyp-build', 'node-gyp-build');
}

/** An app with the example's handlers. Without `sources` it is the example itself. */
export function createApp(folder, installed, sources) {
  const example = join(ROOT, 'examples/next');
  const omitted = ['node_modules', '.next', ...(sources ? ['app'] : [])];
  const filter = (path) => !omitted.some((name) => path === join(example, name));
  mkdirSync(folder);
  cpSync(example, folder, { recursive: true, filter });
  const config = join(folder, 'next.config.mjs');
  if (sources) {
    renameSync(config, join(folder, 'example.config.mjs'));
    cpSync(sources, folder, { recursive: true });
  }
  // Hard links, as Turbopack follows no symbolic link out of a project.
  execFileSync('cp', ['-al', join(installed, 'node_modules'), folder]);

  const { version } = JSON.parse(readFileSync(join(folder, 'node_modules/next/package.json')));
  if (version.startsWith('15.')) return folder;
  renameSync(config, join(folder, 'own.config.mjs'));
  writeFileSync(
    config,
    `import own from './own.config.mjs';
    // Otherwise Next asks the network for security advisories.
    export default { ...own, experimental: { ...own.experimental, agentUpgrade: false } };`,
  );
  return folder;
}

function launch(cwd, args, env) {
  const child = spawn(process.execPath, args, {
    cwd,
    env: { ...ENV, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });
  running.add(child);
  const closed = once(child, 'close').finally(() => running.delete(child));
  const launched = { child, closed, output: '' };
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (bytes) => (launched.output += bytes));
  return launched;
}

/** Gives what the build printed. */
export async function build(folder, flags = [], env = {}) {
  const launched = launch(folder, [NEXT, 'build', ...flags], env);
  const [status] = await launched.closed;
  if (status !== 0) throw new Error(`next build failed:\n${launched.output}`);
  return launched.output;
}

export async function freePort() {
  const probe = createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

async function isListening(port) {
  const socket = connect(port, HOST);
  const isUp = await once(socket, 'connect').then(
    () => true,
    () => false,
  );
  socket.destroy();
  return isUp;
}

/** `command` is one of Next's with its flags, or `standalone` for the server of that output. */
export async function serve(folder, command, env = {}) {
  const port = await freePort();
  const args = command === 'standalone' ? ['server.js'] : [NEXT, ...command.split(' '), '-H', HOST];
  if (command === 'start') args.push('--keepAliveTimeout', KEEP_ALIVE_TIMEOUT);
  const launched = launch(folder, args, {
    ...env,
    PORT: String(port),
    HOSTNAME: HOST,
    KEEP_ALIVE_TIMEOUT,
  });
  while (!(await isListening(port))) {
    if (!running.has(launched.child)) throw new Error(`${command} ended:\n${launched.output}`);
    await sleep(50);
  }
  return {
    port,
    url: `http://${HOST}:${port}`,
    pid: launched.child.pid,
    output: () => launched.output,
    stop: () => (running.has(launched.child) && killGroup(launched.child), launched.closed),
  };
}
