import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FORMAT_NAMES } from '../../dist/traces/formats';
import { openTrace } from '../../dist/traces/trace';
import { folder, int32, oracleGeneral, read } from './support';

const HEADER = 'version,time,op,size,lbn\n';
const ids = Array.from({ length: 5000 }, (_, index) => index % 100);
const noise = createHash('shake256', { outputLength: 4800 }).update('noise').digest();

test.each([
  ['a word among keys', '1\n\n2\nthree\n', /trace, line 4: The key is "three"/],
  ['a heading over keys', 'block\n1\n', /line 1: The key is "block"/],
  ['an open quote', 'key,op\na,get\n"b,get\nc,get\n', /line 3: A quote is never closed/],
  ['an unknown operation', 'key,op\na,flush\n', /line 2: The operation is "flush"/],
  ['an empty key', 'key,size\n,5\n', /line 2: The key is empty/],
  ['a key that a spreadsheet rounded', 'key\n9.01E+15\n', /line 2: .*rounded/],
  ['a size with a separator', 'key;size\na;1.024\n', /line 2: The size is "1.024"/],
  ['an absurd size', 'key,size\na,99999999999\n', /line 2: The size .* 0 to 4294967296/],
  ['an absurd count', 'key,count\na,99999999999\n', /line 2: The count/],
  ['a lifetime with no time', 'key,ttl\na,5\n', /line 2: .*no time column/],
  [
    'two encodings',
    Buffer.concat([Buffer.from(`key\né\n${'a\n'.repeat(50_000)}`), Buffer.from('é\n', 'latin1')]),
    /line 50003: It is not UTF-8/,
  ],
  ['a stray byte', Buffer.from('key\ncaf\xc3\xa9\ncaf\xe9\n', 'latin1'), /line 3: It is not UTF-8/],
  ['a stray quote', 'key,size\n"a,1\nb,2\n"c",3\n', /line 4: Text follows a closing quote/],
  ['a nested field', '{"key":"a","size":{"v":5}}', /line 1: A field holds an object/],
  ['broken JSON', '{"key":1}\n{"key":\n', /line 2: .* not one JSON object/],
  ['JSON without a key', '{"key":1}\n{"id":2}\n', /line 2: It has no field "key"/],
  ['a damaged first row', '0,a,1,2,3,gte,0\n0,b,1,2,3,get,0\n', /line 1: The row is not timestamp/],
  ['a fault after many CRLF chunks', `${'1\r\n'.repeat(100_000)}x`, /line 100001:/],
  ['a rounded key', `${HEADER}1,5,2a,512,4.29E+07\n`, /line 2: lbn is "4.29E\+07"/],
  ['a row of totals', `${HEADER}1,5,2a,512,7\nTotal,5,,512,7\n`, /line 3: version is "Total"/],
  ['a short row', `${HEADER}1,5,2a,512\n`, /line 2: The row has 4 fields and the header 5/],
  ['a long row', `${HEADER}1,5,2a,512,42,932\n`, /line 2: The row has 6 fields/],
  ['a row above the header', `1,5,2a,512,7\n${HEADER}`, /line 1: There is no header/],
  ['two key columns', 'lbn,lbn\n1,2\n', /line 1: Two columns/],
  ['a short ARC line', '1 1 0 0\n2 1\n', /line 2: "2 1" is not four/],
  ['an absurd run', '1 99999999999 0 0\n', /line 1: The block count .* 1 to 65536/],
  ['an endless line', `1\n2\n${'3'.repeat(1_000_000)}`, /line 3: It is longer than 65536/],
  [
    'a cut int32 file',
    int32(ids).subarray(0, -1),
    /request 5000 at byte 19996: The file ends after 3 of/,
  ],
  [
    'a cut record',
    oracleGeneral(ids).subarray(0, -4),
    /request 5000 at byte 119976: The file ends after 20/,
  ],
  [
    'a damaged record',
    oracleGeneral(ids).fill(0x55, 48, 72),
    /request 3 at byte 48: The next access/,
  ],
  ['cut gzip data', gzipSync(ids.join('\n')).subarray(0, -20), /gzip data is damaged/],
  ['an empty file', '', /no requests/],
  ['a header alone', HEADER, /no requests/],
  ['other text', 'a,b\n1,2\n', /Cannot tell the format of text that begins "a,b".*--format/],
  ['random bytes', noise, /Cannot tell the format/],
  ['a zip archive', 'PK\x03\x04....', /zip data.*Unpack/],
])('refuses %s, with the place and the cause', async (_, content, message) => {
  await expect(read(content)).rejects.toMatchObject({
    code: 'ERR_TIERCACHE_INVALID_TRACE',
    message: expect.stringMatching(message),
  });
});

test('names a path that cannot be read', async () => {
  await expect(openTrace(`${folder}/none`)).rejects.toThrow(/none: there is no such file/);
  await expect(openTrace(folder)).rejects.toThrow(/it is a folder/);
});

test('a damaged file gives keys or a coded error, in any format', async () => {
  const samples = [
    '1\n2\n3\n',
    '1 2 0 0\n',
    `${HEADER}1,5,2a,512,7\n`,
    oracleGeneral([1, 2, 1]),
    'key,op,size,time,ttl\n"a,b",set,5,1,60\n',
    '{"key":"a","size":3}\n',
    '0,a,1,2,3,get,0\n',
    '1,hm,0,Read,512,512,9\n',
    '1.5 [0 lua] "SET" "a" "\\x00" "EX" "5"\n',
    '::1 - - [09/Mar/2024:17:05:00 +0000] "GET /a HTTP/1.1" 200 5\n',
    '{"request":{"method":"GET","uri":"/a"},"size":3}\n',
  ];
  const property = fc.asyncProperty(
    fc.constantFrom(...samples, ...samples.map((sample) => gzipSync(sample))),
    fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 }),
    fc.option(fc.constantFrom(...FORMAT_NAMES), { nil: undefined, freq: 2 }),
    async (sample, damage, format) => {
      const bytes = Buffer.from(sample);
      for (const [at, byte] of damage) bytes[at % bytes.length] = byte;
      await read(bytes, { format }).then(
        ({ keys }) => expect(keys.length > 0 && keys.every((key) => key !== '')).toBe(true),
        (error) => expect(error.code).toBe('ERR_TIERCACHE_INVALID_TRACE'),
      );
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 1500 });
});
