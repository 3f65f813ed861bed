import { describe, expect, test } from 'vitest';
import { readAll } from './support';

describe('an access log', () => {
  const HITS = [
    ['GET', '/a?x=1', 200, 700],
    ['POST', '/login', 302, 12],
    ['GET', '/a?x=1', 304, 0],
    ['HEAD', '/b', 200, '-'],
    ['GET', '/b', 206, 100],
    ['GET', '/b', 200, 9000],
  ];
  const common = ([method, url, status, bytes]) =>
    `2001:db8::1 - ann lee [09/Mar/2024:17:05:00 +0000] "${method} ${url} HTTP/2.0" ${status} ${bytes}`;

  test.each([
    ['common', common],
    ['combined', (hit) => `${common(hit)} "-" "Agent, \\"key\\", 1.0" 0.004`],
    [
      "nginx's JSON",
      ([method, url, status, bytes]) =>
        JSON.stringify({ request: `${method} ${url} HTTP/1.1`, status, body_bytes_sent: bytes }),
    ],
    [
      'JSON with the query apart',
      ([method, url, status, size]) =>
        JSON.stringify({ method, path: url.split('?')[0], query: url.split('?')[1], status, size }),
    ],
    [
      'nested JSON',
      ([method, uri, status, size]) => JSON.stringify({ request: { method, uri }, status, size }),
    ],
  ])('gives the reads of whole responses: %s', async (_, write) => {
    const { keys, sizes, reading } = await readAll(HITS.map(write).join('\n'));
    expect(keys).toEqual(['/a?x=1', '/a?x=1', '/b', '/b', '/b']);
    expect(sizes).toEqual([700, 0, 0, 0, 9000]);
    expect(reading.assumptions).toContain('Lines left out: POST (1).');
  });

  test('keeps sites apart', async () => {
    const lines = ['a.example:443', 'b.example:443'].map((site) => `${site} ${common(HITS[5])}`);
    expect((await readAll(lines.join('\n'))).keys).toEqual(['a.example:443/b', 'b.example:443/b']);
  });

  test('leaves out what is not HTTP, and refuses a line of another kind', async () => {
    const good = common(HITS[0]);
    const noise = ['-', '', '\\x16\\x03\\x01'].map((text) => good.replace(/".*"/, `"${text}"`));
    expect((await readAll([good, ...noise].join('\n'))).keys).toHaveLength(1);
    await expect(readAll(`${good}\nrestarting`)).rejects.toThrow(/line 2: "restarting" is not/);
  });
});

describe('redis-cli monitor', () => {
  const line = (command, client = '0 [::1]:50000') =>
    `1700000000.000000 [${client}] ${command.replace(/\S+/g, '"$&"')}\n`;
  const requestsOf = async (...lines) => {
    const { keys, sizes, details } = await readAll(`OK\n${lines.join('')}`);
    return keys.map((key, at) => `${details[at].operation} ${key} ${sizes[at]} ${details[at].ttl}`);
  };

  test.each([
    ['mget a b', ['read a 0 0', 'read b 0 0']],
    ['MSET a 12 b 345', ['write a 3 0', 'write b 4 0']],
    ['UNLINK a b', ['delete a 0 0', 'delete b 0 0']],
    ['SET a EX nx px 250', ['write a 3 250']],
    ['SET a 1 GET EXAT 1700000009', ['read a 0 0', 'write a 2 9000']],
    ['SETEX a 5 xyz', ['write a 4 5000']],
    ['GETDEL a', ['read a 0 0', 'delete a 0 0']],
    ['SET caf\\xc3\\xa9 \\x00\\n\\\\', ['write café 8 0']],
  ])('%s', async (command, requests) => {
    expect(await requestsOf(line(command))).toEqual(requests);
  });

  test('an argument may hold quotes and spaces, and be long', async () => {
    const set = `1.5 [0 lua] "SET" "a\\" \\"b" "${'\\"'.repeat(200_000)}"\n`;
    expect(await requestsOf(set)).toEqual(['write a" "b 200005 0']);
  });

  test('databases and binary keys stay distinct', async () => {
    const lines = [line('GET \\xfe'), line('GET \\xff'), line('GET \\xff', '2 unix:/run/r.sock')];
    expect(new Set(await requestsOf(...lines)).size).toBe(3);
  });

  test('an EXPIRE belongs to the write before it', async () => {
    const lines = ['HSET a f v', 'GET b', 'EXPIRE a 7'].map((command) => line(command));
    expect(await requestsOf(...lines)).toEqual(['write a 3 7000', 'read b 0 0']);
  });

  test.each([
    [['GET a', 'EXPIRE a 7'], 7000],
    [['GETEX a px 400'], 400],
    [['GET a', 'PERSIST a'], 0],
  ])('%j renews a lifetime, as session stores do', async (commands, ttl) => {
    const requests = await requestsOf(...commands.map((command) => line(command)));
    expect(requests).toEqual(['read a 0 0', `write a 0 ${ttl}`]);
  });

  test('an EXPIRE does not bring back what was just deleted', async () => {
    expect(await requestsOf(line('DEL a'), line('EXPIRE a 7'))).toEqual(['delete a 0 0']);
  });

  test('other commands are counted and left out', async () => {
    const lines = ['PING', 'PUBLISH news hi', 'PING', 'GET a'].map((command) => line(command));
    const { keys, reading } = await readAll(lines.join(''));
    expect(keys).toEqual(['a']);
    expect(reading.assumptions).toContain('Lines left out: PING (2), PUBLISH (1).');
  });

  test('a line that is cut short is refused', async () => {
    await expect(requestsOf(line('GET abc').slice(0, -3))).rejects.toThrow(/line 2: .*cut short/);
  });
});

describe('a JSON log', () => {
  const linesOf = (...objects) => objects.map((object) => JSON.stringify(object)).join('\n');

  test('of pino-http is read among its other messages', async () => {
    const request = (method, url) => ({
      level: 30,
      req: { method, url, query: {}, headers: { host: 'shop' } },
      res: { statusCode: 200, headers: { 'content-length': '70' } },
    });
    const note = { level: 30, msg: 'listening' };
    const log = linesOf(note, request('GET', '/a'), note, request('POST', '/b'));
    const { keys, sizes, reading } = await readAll(log);
    expect([keys, sizes]).toEqual([['shop/a'], [70]]);
    expect(reading.assumptions).toContain('Lines left out: no URL (2), POST (1).');
  });

  test('without any key or URL is refused, with the fields that it has', async () => {
    await expect(readAll(linesOf({ id: 1, at: 2 }))).rejects.toThrow(/--key-column.*"id", "at"/);
  });

  test('has "host" for its site only when another field is the client', async () => {
    const hit = { host: 'shop', uri: '/a' };
    expect((await readAll(linesOf({ ...hit, remote_addr: '::1' }))).keys).toEqual(['shop/a']);
    const { keys, reading } = await readAll(linesOf(hit));
    expect([keys, reading.assumptions.join()]).toEqual([['/a'], expect.stringMatching(/one site/)]);
  });

  test('says what --key-column makes it overlook', async () => {
    const log = linesOf({ method: 'POST', uri: '/a', args: 'x=1' });
    const { reading } = await readAll(log, { keyColumn: 'uri' });
    expect(reading.assumptions.join()).toMatch(/whatever its "method".*only in "args"/);
  });
});

test('a size of "-" is unknown', async () => {
  expect((await readAll('key,bytes_sent\na,-\nb,9\n')).sizes).toEqual([0, 9]);
});
