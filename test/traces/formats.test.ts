import zlib, { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { openTrace } from '../../dist/traces/trace';
import { int32, oracleGeneral, read, save } from './support';

// Long enough for lines and records to straddle chunks.
const ids = Array.from({ length: 40_000 }, (_, index) => (index * 7919) % 1000);

const FILES = {
  keys: ids.join('\n'),
  arc: ids.map((id, index) => `${id} 1 0 ${index}\n`).join(''),
  cloudphysics: `version,time,op,size,lbn\n${ids.map((id) => `1,5,2a,512,${id}\n`).join('')}`,
  int32: int32(ids),
  'oracle-general': oracleGeneral(ids),
  csv: `Key,Note\n${ids.map((id) => `${id},"two\nlines, ""quoted"""\n`).join('')}`,
  cachebench: `op_time,key,key_size,op,op_count,size\n${ids.map((id) => `1,${id},9,GET,1,5\n`).join('')}`,
  twitter: ids.map((id) => `0,${id},9,5,1,get,0`).join('\n'),
  jsonl: ids.map((id) => JSON.stringify({ key: id })).join('\n'),
};

describe.each(Object.entries(FILES))('%s', (format, content) => {
  const expected = { format, keys: ids.map(String) };

  test('is detected and read', async () => {
    expect(await read(content)).toEqual(expected);
  });

  test('is detected and read through gzip', async () => {
    expect(await read(gzipSync(content))).toEqual(expected);
  });
});

test('an ARC line is a request for each block of its run', async () => {
  expect((await read('10 3 0 0\n11 1 0 1\n')).keys).toEqual(['10', '11', '12', '11']);
});

test('keys beyond 2^53 stay distinct', async () => {
  const large = [2n ** 53n - 1n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 64n - 1n];
  expect((await read(large.join('\n'))).keys).toEqual(large.map(String));
  expect((await read(large.map((key) => `{"key":${key}}`).join('\n'))).keys).toEqual(
    large.map(String),
  );
  expect((await read(oracleGeneral(large))).keys).toEqual(large.map(String));
});

test('an integer is one key however it is spelled', async () => {
  expect((await read('7\n007\n+7\n"7"\n-0\n')).keys).toEqual(['7', '7', '7', '7', '0']);
});

test('int32 keys that look like text are told by the name or the format', async () => {
  const content = int32([0x310a320a, 0x330a340a]);
  const expected = { format: 'int32', keys: ['822751754', '856306698'] };
  expect(await read(content, { name: 'a.i32be' })).toEqual(expected);
  expect(await read(content, { format: 'int32' })).toEqual(expected);
});

test('int32 keys are signed', async () => {
  expect((await read(int32([-1, 0]), { format: 'int32' })).keys).toEqual(['-1', '0']);
});

test('a short file that stands for very many requests comes in bounded batches', async () => {
  const trace = await openTrace(save('0 65536 0 0\n'.repeat(100_000)));
  const batches = trace[Symbol.asyncIterator]();
  expect((await batches.next()).value.keys).toHaveLength(65_536);
  await batches.return();
});

test('an MSR key is host, disk and offset', async () => {
  expect(await read('128166385295514663,hm,0,Write,9056014336,2048,2833\n')).toEqual({
    format: 'msr',
    keys: ['hm:0:9056014336'],
  });
});

test.each([
  'Tenant,TTL,op_count,key,time,op,key_size,size\npages,60,3,a,5,SET_LEASE,1,9\n',
  '{"tenant":"pages","ttl_ms":60000,"count":3,"key":"a","time":5,"op":"set","size":10}',
])('columns are read by name, case %#', async (content) => {
  const { value } = await (await openTrace(save(content)))[Symbol.asyncIterator]().next();
  const detail = {
    operation: 'write',
    count: 3,
    ttl: 60_000,
    time: 5000,
    tenant: 'pages',
    sampleRate: 1,
  };
  expect(value).toEqual({ keys: ['a'], sizes: [10], details: [detail] });
});

test('any column can be the key, and any line', async () => {
  expect((await read('url,status\n/a,200\n', { keyColumn: 'URL' })).keys).toEqual(['/a']);
  expect((await read('/a,b\nключ\n', { format: 'lines' })).keys).toEqual(['/a,b', 'ключ']);
});

// A frame of one raw block, "7\n".
const ZSTD = Buffer.from('28b52ffd2002110000370a', 'hex');

test('zstd is read where Node has it, and refused when it is cut short', async () => {
  if (!('createZstdDecompress' in zlib)) return expect(read(ZSTD)).rejects.toThrow(/Node.js 22.15/);
  expect((await read(ZSTD)).keys).toEqual(['7']);
  await expect(read(ZSTD.subarray(0, -1))).rejects.toThrow(/cut short/);
});

test('a key may be called key', async () => {
  expect((await read('key\nkey\na\n')).keys).toEqual(['key', 'a']);
});
