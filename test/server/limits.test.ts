import { expect, test, vi } from 'vitest';
import { MIB, range } from '../support/caches';
import { clientOf, encode, serve } from './support';

test('nothing runs without the password', async () => {
  const { call, address } = await serve({ password: 'secret' });
  expect(await call('SET', 'k', 1)).toMatch(/^-NOAUTH/);
  expect(await call('HELLO', 3)).toMatch(/^-NOAUTH/);
  expect(await call('AUTH', 'secre')).toMatch(/^-WRONGPASS/);
  expect(await call('AUTH', 'other', 'secret')).toMatch(/^-WRONGPASS/);
  // The higher limits hold from the very next command.
  const replies = [call('AUTH', 'secret'), call('SET', 'k', 'v'.repeat(20_000)), call('RESET')];
  expect(await Promise.all(replies)).toEqual(['OK', 'OK', 'RESET']);
  expect(await call('GET', 'k')).toMatch(/^-NOAUTH/);
  expect(await clientOf(address).call('HELLO', 3, 'AUTH', 'default', 'secret')).toContain('proto');
});

test.each([
  ['arguments', undefined, '*1048577\r\n'],
  ['bytes', undefined, `*1\r\n$${128 * MIB}\r\n`],
  ['inline bytes', undefined, 'a'.repeat(70_000)],
  ['arguments before AUTH', 'secret', '*11\r\n'],
  ['bytes before AUTH', 'secret', '*1\r\n$16384\r\n'],
])('too many %s end only that connection', async (_, password, request) => {
  const { socket, closed, address } = await serve({ password });
  socket.write(request);
  expect(await closed).toMatch(/^-ERR Protocol error/);
  expect(await clientOf(address).call('QUIT')).toBe('OK');
});

test.each(['POST / HTTP/1.1', 'DEL /k HTTP/1.0', 'Host: a'])('%s is dropped', async (line) => {
  const { cache, socket, closed } = await serve();
  cache.set('/k', 1);
  socket.write(`${line}\r\n\r\nFLUSHALL\r\n`);
  expect([await closed, cache.size]).toEqual(['', 1]);
});

test('a transaction that is too long runs nothing', async () => {
  const { cache, socket, closed } = await serve();
  socket.end(`MULTI\r\n${encode('INCR', 'n').repeat(100_001)}EXEC\r\n`);
  expect((await closed).slice(-200)).toMatch(/at most 100000 commands.*-EXECABORT/s);
  expect(cache.size).toBe(0);
});

test('replies past the limit wait for a client that reads, but not for one that does not', async () => {
  const { cache, call, socket, address } = await serve();
  cache.set('k', 'v'.repeat(MIB));
  expect(await call('MGET', ...range(200).map(() => 'k'))).toMatch(/^-ERR the reply is over/);

  const reader = clientOf(address);
  reader.socket.removeAllListeners('data').resume().end('GET k\r\n'.repeat(100));
  await reader.closed;
  expect(reader.socket.bytesRead).toBe(100 * (MIB + 12));

  socket.pause().write(`${'GET k\r\n'.repeat(200)}SET late 1\r\n`);
  const other = clientOf(address);
  const isAlone = async () => expect(await other.call('INFO')).toContain('connected_clients:1\r');
  await vi.waitFor(isAlone, { timeout: 30_000 });
  expect(cache.has('late')).toBe(false);
});
