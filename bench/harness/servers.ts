// Peers that are servers. Each is started on a free loopback port, and ends with this process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { userInfo } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';

export type Server = 'redis-server' | 'memcached';

const ARGUMENTS: Record<Server, (port: string) => string[]> = {
  'redis-server': (port) => ['--bind', '127.0.0.1', '--port', port, '--save', ''],
  memcached: (port) => [
    '-l',
    '127.0.0.1',
    '-p',
    port,
    '-t',
    '1',
    '-m',
    '16384',
    '-u',
    userInfo().username,
  ],
};

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

/** `flags` override the usual ones. */
export async function startServer(
  name: Server,
  flags: readonly string[] = [],
): Promise<{ port: number; pid: number }> {
  const port = await freePort();
  const server = spawn(name, [...ARGUMENTS[name](String(port)), ...flags], { stdio: 'ignore' });
  server.unref();
  process.on('exit', () => server.kill('SIGKILL'));
  for (let attempt = 0; attempt < 500; attempt++) {
    const socket = connect(port, '127.0.0.1');
    const isUp = await once(socket, 'connect').then(
      () => true,
      () => false,
    );
    socket.destroy();
    if (isUp) return { port, pid: server.pid as number };
    await sleep(10);
  }
  throw new Error(`${name} did not start.`);
}

/** Nanoseconds for each of `count` calls, of which `width` are under way at any time. */
export async function nanosInFlight(
  count: number,
  width: number,
  call: (step: number) => Promise<unknown>,
): Promise<number> {
  let next = 0;
  const start = performance.now();
  await Promise.all(
    Array.from({ length: width }, async () => {
      while (next < count) await call(next++);
    }),
  );
  return ((performance.now() - start) * 1e6) / count;
}
