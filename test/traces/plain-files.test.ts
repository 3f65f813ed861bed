import { describe, expect, test } from 'vitest';
import { range } from '../support/caches';
import { read, readAll } from './support';

describe('one key a line', () => {
  test.each([
    [['user:12', 'user:7', 'user:12']],
    [['/home', '/search?q=a&page=2', '/home']],
    [['{user:12}:cart', '{user:7}:cart']],
    [['10.0.0.1', '10.0.0.2']],
    [['0b9c1f6e-52aa-4c1d-9d0e-7a1f00c2b3d4', 'café']],
    [[...range(20).map((id) => `item:${id}`), 'search:red shoes, size 9']],
  ])('is read as keys, and the report says so: %j', async (keys) => {
    const trace = await readAll(`${keys.join('\r\n')}\r\n`);
    expect(trace).toMatchObject({ format: 'lines', keys });
    expect(trace.reading.assumptions).toContain('Each whole line is one key, with no header.');
  });

  test.each([
    ['a log', (id) => `Mar  9 17:05:00 web app[7]: fetched user:${id}`],
    ['a log with bracketed times', (id) => `[1700000000] user:${id}`],
    ['a log without spaces', (id) => `2024-03-09T17:05:00Z:GET:user:${id}`],
    ['a log under a one-word title', (id) => (id === 0 ? 'started' : `GET user:${id}`)],
    ['a table without a header', (id) => `user:${id},300`],
    ['a table with tabs', (id) => `user:${id}\t300`],
    ['a column of measurements', (id) => `${id}.25`],
    ['markup', (id) => `<key>${id}</key>`],
    ['keys under a title', (id) => (id === 0 ? 'Keys of March' : `user:${id}`)],
  ])('%s is not taken for keys', async (_, write) => {
    await expect(read(range(50).map(write).join('\n'))).rejects.toThrow(/Cannot tell the format/);
  });

  test('a header still makes it CSV, and a wrong --key-column is still named', async () => {
    expect(await read('key\nuser:1\n')).toEqual({ format: 'csv', keys: ['user:1'] });
    await expect(read('url\n/a\n', { keyColumn: 'uri' })).rejects.toThrow(/Check --key-column/);
  });
});

describe('one JSON array', () => {
  // Long enough that chunks end inside strings and escapes, and that one line could not hold it.
  const requests = range(9000).map((id) => ({
    key: `é"],{\\${id % 700}\\`,
    size: id + 1,
    extra: { list: [id, {}] },
  }));
  const asLines = requests.map((request) => JSON.stringify(request)).join('\n');

  test.each([
    ['on one line', JSON.stringify(requests)],
    ['indented', `${JSON.stringify(requests, null, 2)}\n`],
    ['in UTF-16', Buffer.from(`\ufeff${JSON.stringify(requests, null, '\t')}`, 'utf16le')],
    ['after a byte-order mark', `\ufeff${JSON.stringify(requests)}`],
  ])('%s is read as its items would be on lines', async (_, content) => {
    const trace = await readAll(content);
    expect(trace.keys).toEqual(requests.map(({ key }) => key));
    expect(trace).toEqual(await readAll(asLines));
  });

  test('bare items are keys, and long numbers stay distinct', async () => {
    expect((await read('["user:1", "user:2"]')).keys).toEqual(['user:1', 'user:2']);
    const long = ['9007199254740992', '9007199254740993'];
    expect((await read(`[${long.join()}]`)).keys).toEqual(long);
  });

  test.each([
    ['[]', /no requests/],
    ['[{"key":"a"},{"key":"b"}', /never closed/],
    ['[{"key":"a"}]\n[{"key":"b"}]', /Text follows its JSON array/],
    ['[{"key":"a"},{"key":"b"} {"key":"c"}]', /item 2: .*not one JSON object/],
    ['[{"key":"a"}},{"key":"b"}]', /item 1: .*not one JSON object/],
    ['[{"key":"a"},null]', /item 2: .*not one JSON object/],
    ['[{"key":"a"},{"key":"b","size":-1}]', /item 2: The size/],
    [`[{"key":"${'a'.repeat(200_000)}`, /item 1: It is longer than/],
  ])('a broken one is refused with its cause, case %#', async (content, message) => {
    await expect(read(content)).rejects.toThrow(message);
  });
});

describe('a number with an exponent', () => {
  test.each([
    ['3.22E+02', 322],
    ['3,22E+02', 322],
    ['5.00E+00', 5],
    ['4.096e3', 4096],
    ['1.15E+02', 115],
  ])('%s is a size of %i', async (text, size) => {
    expect((await readAll(`key;size\na;${text}\n`)).sizes).toEqual([size]);
    expect((await readAll(`{"key":"a","size":"${text}"}`)).sizes).toEqual([size]);
  });

  test('is read as a count, a lifetime and a size with a unit too', async () => {
    const trace = await readAll('key,time,count,ttl,size_kib\na,1,1.20E+01,3.00E+02,1.50E+00\n');
    expect(trace).toMatchObject({ sizes: [1536], details: [{ count: 12, ttl: 300_000 }] });
  });

  test.each([
    ['1.23E+05', /line 2: The size is "1.23E\+05", which a spreadsheet may have rounded/],
    ['3.225E+02', /must be a whole number/],
    ['9.999999999E+09', /must be a whole number from 0 to/],
  ])('%s is refused', async (text, message) => {
    await expect(read(`key,size\na,${text}\n`)).rejects.toThrow(message);
  });
});
