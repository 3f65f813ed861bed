import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

/** `tiercache serve` on a free loopback port. It ends with this process. */
export async function startServe(fastBytes: number): Promise<{ port: number; pid: number }> {
  const command = [require.resolve('#internal/tools/cli/main'), 'serve', `bench-${process.pid}`];
  const server = spawn(process.execPath, [...command, '--port', '0', '--fast', `${fastBytes}`], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  server.unref();
  process.on('exit', () => server.kill('SIGKILL'));
  for await (const line of createInterface(server.stdout)) {
    server.stdout.destroy();
    return { port: Number(/127\.0\.0\.1:(\d+)/.exec(line)?.[1]), pid: server.pid as number };
  }
  throw new Error('tiercache serve did not start.');
}
