import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { devNull } from 'node:os';
import { expect, test } from 'vitest';
import { openCache, range } from '../support/caches';
import { isWindows, lacksSignals, skips } from '../support/systems';
import { tiercache } from '../tools/cli/command';
import { clientOf, launch, serve, temporaryPath } from './support';

const processOf = async ({ call }) => Number(/process_id:(\d+)/.exec(await call('INFO'))![1]);

const lacksSockets = skips(isWindows, 'serving on a Unix socket', 'Node has none on Windows');

test.skipIf(lacksSockets)(
  'a socket is private, is taken over only from a dead server, and goes with SIGTERM',
  async () => {
    const path = temporaryPath();
    const first = await launch(randomUUID(), '--socket', path, '--threads', '2');
    expect(statSync(path).mode & 0o777).toBe(0o600);
    expect(tiercache('serve', randomUUID(), '--socket', path).stderr).toMatch(/it is in use/);
    first.child.kill('SIGKILL');
    // The pipes close only once the other thread has ended too.
    await first.exited;

    const second = await launch(
      randomUUID(),
      '--socket',
      path,
      '--password-file',
      temporaryPath('pw\r\n'),
    );
    const { call, closed } = clientOf(path);
    expect(await call('AUTH', 'pw')).toBe('OK');
    second.child.kill('SIGTERM');
    expect([await second.exited, await closed, existsSync(path)]).toEqual([[0, null], '', false]);
  },
);

test('threads and Node lose no increment, and serving outlives a thread', async () => {
  const name = randomUUID();
  const cache = openCache({ name });
  const { child, exited, address } = await launch(name, '--port', '0', '--threads', '2');
  const clients = range(4).map(() => clientOf(address));
  const processes = await Promise.all(clients.map(processOf));
  expect(new Set(processes).size).toBe(2);

  const replies = clients.flatMap(({ call }) => range(2000).map(() => call('INCR', 'n')));
  for (let count = 0; count < 20_000; count++) cache.increment('n');
  expect(new Set(await Promise.all(replies)).size).toBe(8000);
  expect(cache.get('n')).toBe(28_000);

  const at = processes.findIndex((id) => id !== child.pid);
  const warning = new Promise((resolve) => child.stderr.once('data', resolve));
  process.kill(processes[at], 'SIGKILL');
  expect(String(await warning)).toMatch(/A thread is lost/);
  for (const { call } of range(2).map(() => clientOf(address)))
    expect(await call('GET', 'n')).toBe('28000');
  child.kill('SIGTERM');
  // The pipes close only once every thread has ended.
  expect(await exited).toEqual(lacksSignals('a clean stop') ? [null, 'SIGTERM'] : [0, null]);
});

test('a port in use and a file in the way are failures', async () => {
  const [{ address }, path] = [await serve(), temporaryPath('mine')];
  for (const flags of [
    ['--port', address.split(':')[1]],
    ...(lacksSockets ? [] : [['--socket', path]]),
  ]) {
    const { status, stderr } = tiercache('serve', randomUUID(), ...flags);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: Cannot listen .* in use/)]);
  }
  expect(readFileSync(path, 'utf8')).toBe('mine');
});

test.each([
  ['--threads 1', /--port or --socket/],
  ['--port 0 --host 0.0.0.0', /needs --password-file/],
  [`--port 0 --password-file ${devNull}`, /one line/],
  ...(isWindows ? [['--socket cache', /Windows has no --socket/] as const] : []),
  ['--port 0 --upstream http://:hunter2@127.0.0.1', /must be redis:/],
  ['--port 0 --upstrem=redis://:hunter2@127.0.0.1', /unknown option/],
])('%s is a mistake', (flags, message) => {
  const { status, stderr } = tiercache('serve', randomUUID(), ...flags.split(' '));
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
  expect(stderr).not.toContain('hunter2');
});
