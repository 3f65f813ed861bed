import { expect, test } from 'vitest';
import { range } from '../support/caches';
import { zipf } from '../support/workloads';
import { int32, read } from './support';

const ids = Array.from(zipf(500, 0.7, 3000), Number);
const small = ids.map(BigInt);
const hashed = small.map((id) => BigInt.asUintN(64, (id + 1n) * 0xd6e8feb86659fd93n));
const littleEndian = (keys) => Buffer.from(BigUint64Array.from(keys).buffer);
const bigEndian = (keys) => littleEndian(keys).swap64();

test.each([
  ['int64', bigEndian(small), small],
  ['int64', bigEndian(hashed), hashed],
  ['int64-le', littleEndian(small), small],
  ['hex', hashed.map((key) => key.toString(16).padStart(16, '0')).join('\n'), hashed],
  ['hex', small.map((key) => `0x${key.toString(16).toUpperCase()}`).join('\n'), small],
])('64-bit keys are told for %s and lose nothing, case %#', async (format, content, keys) => {
  expect(await read(content)).toEqual({ format, keys: keys.map(String) });
});

test('hashed 32-bit keys are not taken for 64-bit ones', async () => {
  const keys = ids.map((id) => Math.imul(id + 1, 0x2c1b3c6d));
  expect(await read(int32(keys))).toEqual({ format: 'int32', keys: keys.map(String) });
});

test('a loop of hashed keys fits two widths, until the name or the format says which', async () => {
  const content = bigEndian(range(300).map((at) => [...new Set(hashed)][at % 30]));
  await expect(read(content)).rejects.toThrow(/int32 and int64 alike. Give --format/);
  expect((await read(content, { name: 'loop.u64' })).keys).toHaveLength(300);
  expect((await read(content, { format: 'int32' })).keys).toHaveLength(600);
});

test.each([3, 4, 5, 8, 10])('rows of %i words are not taken for keys', async (width) => {
  const rows = ids.flatMap((id, at) =>
    [0x7000_0000 + at, id * 4099, 512 << (id % 4), 1, 40, id + 9000, 7, at * 31, 3, 9].slice(
      0,
      width,
    ),
  );
  await expect(read(int32(rows))).rejects.toThrow(/Cannot tell the format/);
});

test.each([
  (id, at) => `${at} ${id + 1} 4096 1`,
  (id, at) => `${at >> 2} ${id + 1} 0 0`,
  (id, at) => `${1_700_000_000 + at} ${id + 1} 300 ${at}`,
])('four columns that begin with a time are not taken for ARC, case %#', async (write) => {
  await expect(read(ids.map(write).join('\n'))).rejects.toThrow(/Give --format arc, or/);
});

test('a first row that may be a header or a request asks for the format', async () => {
  const content = '0,key,3,20,1,get,0\n0,other,5,20,1,get,0\n';
  await expect(read(content)).rejects.toThrow(/csv and twitter alike/);
  expect((await read(content, { format: 'twitter' })).keys).toEqual(['key', 'other']);
});

test('a star between keys is no request', async () => {
  expect((await read('*\n8\n9\n*\n8\n')).keys).toEqual(['8', '9', '8']);
});
