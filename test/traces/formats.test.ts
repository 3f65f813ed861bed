import { gzipSync } from 'node:zlib';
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
