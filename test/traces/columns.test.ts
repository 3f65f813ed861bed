import { describe, expect, test } from 'vitest';
import { range } from '../support/caches';
import { int32, readAll } from './support';

const timed = (times, header = 'time,key,ttl') =>
  `${header}\n${times.map((time, at) => `${time},k${at % 3},60`).join('\n')}`;

test('the reading names the columns used and ignored, and what was assumed', async () => {
  const { reading } = await readAll('Export\nWhen,Key,Weight,TTL,Note\n1700000000000,a,5,9,x\n', {
    timeColumn: 'when',
    sizeColumn: 'weight',
  });
  expect(reading).toEqual({
    columns: { key: 'Key', size: 'Weight', ttl: 'TTL', time: 'When' },
    ignoredColumns: ['Note'],
    assumptions: [
      'The column "Weight" is in bytes.',
      'The column "TTL" is in seconds.',
      'Times are in milliseconds.',
      'Every request is a read.',
      'Lines left out: title (1).',
    ],
  });
});

describe('a unit in a header', () => {
  test.each([
    ['ttl_seconds', 2000],
    ['TTL (min)', 120_000],
    ['ttlMillis', 2],
    ['ttl in hours', 7_200_000],
    ['Time to live [s]', 2000],
  ])('%s gives a lifetime', async (name, ttl) => {
    expect((await readAll(`time,key,${name}\n1,a,2`)).details[0].ttl).toBe(ttl);
  });

  test.each([
    ['size_kb', 1500],
    ['Size (KiB)', 1536],
    ['value_size_MB', 1_500_000],
    ['size_class', 0],
  ])('%s gives a size', async (name, size) => {
    expect((await readAll(`key,${name}\na,1.5`)).sizes).toEqual([size]);
  });

  test.each([
    ['time_us', '5000', 5],
    ['Timestamp (ms)', '5000', 5000],
    ['time_days', '45001.5', 45_001.5 * 86_400_000],
    ['Time (UTC)', '2024-03-09T17:05:00Z', 1_710_003_900_000],
    ['time_local', '09/Mar/2024:18:05:00 +0100', 1_710_003_900_000],
  ])('%s gives a time', async (name, text, time) => {
    expect((await readAll(`${name},key,ttl\n${text},a,2`)).details[0].time).toBe(time);
  });

  test('counts in a column that a flag names', async () => {
    const { sizes } = await readAll('key,payloadKiB\na,2', { sizeColumn: 'payloadKiB' });
    expect(sizes).toEqual([2048]);
  });

  test.each(['size_blocks', 'ttl (fortnights)'])('%s is refused, unless ignored', async (name) => {
    const content = `time,key,${name}\n1,a,2`;
    await expect(readAll(content)).rejects.toThrow(/The unit of the column/);
    const { reading } = await readAll(content, { sizeColumn: 'none', ttlColumn: 'none' });
    expect(reading.ignoredColumns).toContain(name);
  });
});

describe.each([
  ['csv', 'key,size\na,1\n'],
  ['jsonl', '{"key":"a"}\n'],
  ['twitter', '0,a,1,2,3,get,0\n'],
  ['msr', '1,hm,0,Read,512,512,9\n'],
  ['keys', '1\n'],
  ['access-log', '::1 - - [09/Mar/2024:17:05:00 +0000] "GET /a HTTP/1.1" 200 5\n'],
  ['redis-monitor', '1.5 [0 lua] "GET" "a"\n'],
  ['int32', int32(range(200).map((at) => at % 7))],
])('in %s', (_, content) => {
  test.each(['key', 'size', 'ttl', 'time', 'tenant'])('--%s-column must exist', async (role) => {
    await expect(readAll(content, { [`${role}Column`]: 'absent' })).rejects.toThrow(
      new RegExp(`"absent".*--${role}-column`),
    );
  });
});

test('a field that a flag names may be left out of some lines of JSON', async () => {
  const { details } = await readAll('{"key":1}\n{"key":2,"org":"b"}', { tenantColumn: 'org' });
  expect(details.map(({ tenant }) => tenant)).toEqual([undefined, 'b']);
});

describe('time', () => {
  const rising = range(50).map((at) => 1_600_000_000 + 30 * at);

  test.each([
    ['newest first', timed(rising.toReversed())],
    ['newest first, within seconds', timed([9, 8, 7, 6, 5])],
    ['two files joined in the wrong order', timed([...rising.map((at) => at + 9000), ...rising])],
    ['newest first, with writes', 'time,key,op\n9,a,get\n8,a,set\n7,b,get\n6,b,set'],
  ])('is refused when it runs backwards: %s', async (_, content) => {
    await expect(readAll(content)).rejects.toThrow(/Time runs backwards/);
    await expect(readAll(content, { lookups: true })).resolves.toBeDefined();
  });

  test.each([
    ['jitter', timed(rising.map((time, at) => time - (at % 2) * 45))],
    ['one late row', timed(rising.with(30, rising[0] - 5000))],
    ['one early row', timed(rising.with(3, 1_700_000_000))],
    ['two rows swapped', timed([11, 10])],
    ['seconds since midnight', timed(range(50).map((at) => (45_000 + at * 1.234567).toFixed(6)))],
    [
      'one tenant after another',
      `time,key,ttl,tenant\n${['a', 'b'].flatMap((name) => rising.map((time) => `${time},k,9,${name}`)).join('\n')}`,
    ],
  ])('may be untidy: %s', async (_, content) => {
    expect((await readAll(content)).keys).toHaveLength(content.split('\n').length - 1);
  });

  test.each([5, 8, 11])("is refused in a spreadsheet's days with %i decimals", async (decimals) => {
    const days = range(20).map((at) => (46_100.3 + (at * 7) / 86_400).toFixed(decimals));
    await expect(readAll(timed(days))).rejects.toThrow(/spreadsheet's days/);
  });

  test('in an unknown form gets the forms that are read', async () => {
    await expect(readAll(timed(['03/04/2024 10:00']))).rejects.toThrow(/ISO date.*Unix time/);
  });
});

test.each([
  'key,size\nx,10\ny,25\nGrand Total,35\n',
  'key,count\nx,10\ny,25\nSum,35\nz,1\n',
  'note,key,size\na,x,10\nb,y,25\nTotals:,2,35\n',
  '{"key":"x","size":10}\n{"key":"y","size":25}\n{"key":"TOTAL","size":35}\n',
  `key,size\n${'x,10\n'.repeat(6)}Yhteensä,60\n`,
])('a row of totals is refused, case %#', async (content) => {
  await expect(readAll(content)).rejects.toThrow(/row of totals/);
});

test('a key may be called total, and a size may be the sum of those before', async () => {
  expect((await readAll('key,size\nx,10\ny,20\nz,30\ntotal,8\n')).keys).toHaveLength(4);
});

test("a recording's guard for spreadsheets is taken off a tenant's name", async () => {
  const { details } = await readAll("key,tenant\nk,'@shop/carts\nk,'quoted\n");
  expect(details.map(({ tenant }) => tenant)).toEqual(['@shop/carts', "'quoted"]);
});

test.each(['time_ticks', 'times', 'time'])(
  '%s does no harm where nothing expires',
  async (name) => {
    const rows = range(400).map((at) => `${(at * 7919) % 313},k,set,t${at % 50}`);
    const { reading } = await readAll(`${name},key,op,tenant\n${rows.join('\n')}`);
    expect(reading.ignoredColumns).toEqual([name]);
  },
);

test('a guess at a code page is among the assumptions', async () => {
  const { reading } = await readAll(Buffer.from('key\ncafé\n', 'latin1'));
  expect(reading.assumptions).toContainEqual(expect.stringContaining('Windows-1252'));
});
