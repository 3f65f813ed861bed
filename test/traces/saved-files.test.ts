import { describe, expect, test } from 'vitest';
import { read } from './support';

const CSV = 'version,time,op,size,lbn\n1,5,2a,512,40\n1,6,28,512,41\n1,7,28,512,40\n';
const KEYS = ['40', '41', '40'];

const utf16 = (text) => Buffer.from(text, 'utf16le');

describe.each([
  ['CSV', CSV],
  ['ARC', '40 2 0 0\n40 1 0 1\n'],
  ['keys', '40\n41\n40\n'],
])('%s reads the same', (_, clean) => {
  test.each([
    ['a byte-order mark', (text) => `\ufeff${text}`],
    ['UTF-16LE', (text) => utf16(`\ufeff${text}`)],
    ['UTF-16BE', (text) => utf16(`\ufeff${text}`).swap16()],
    ['unmarked UTF-16', utf16],
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['no last newline', (text) => text.trimEnd()],
    ['blank lines and spaces', (text) => `\n${text.replaceAll('\n', ' \n\n ')}`],
  ])('with %s', async (_, change) => {
    expect((await read(change(clean))).keys).toEqual(KEYS);
  });
});

test.each([
  ['semicolons', CSV.replaceAll(',', ';')],
  ['tabs', CSV.replaceAll(',', '\t')],
  ['quotes', CSV.replace(/\w+/g, '"$&"')],
  ['header case and spaces', CSV.replace('lbn', ' LBN ')],
  ['a title in a legacy code page', Buffer.from(`Données du disque\n${CSV}`, 'latin1')],
  ['empty rows', `${CSV},,,,\n`],
  ['other columns, in another order', 'note,lbn,op\n"a,b",40,2a\n,41,28\nc,40,28\n'],
])('CSV reads the same with %s', async (_, content) => {
  expect((await read(content)).keys).toEqual(KEYS);
});

test.each([
  ['UTF-8', (text) => text],
  ['UTF-16', (text) => utf16(`\ufeff${text}`)],
  ['a legacy code page', (text) => Buffer.from(text, 'latin1')],
])(
  'keys that differ only in an accent stay distinct in %s, however late they come',
  async (_, change) => {
    const { keys } = await read(change(`key\n${'a\n'.repeat(50_000)}café\ncafè\n`));
    expect(keys.slice(-2)).toEqual(['café', 'cafè']);
  },
);

test('another code page can be named', async () => {
  expect(
    (await read(Buffer.from('key\n\xea\xeb\xfe\xf7\n', 'latin1'), { encoding: 'windows-1251' }))
      .keys,
  ).toEqual(['ключ']);
});

test('characters that straddle chunks stay whole', async () => {
  expect(new Set((await read(`key\n${'日本😀\n'.repeat(50_000)}`)).keys)).toEqual(
    new Set(['日本😀']),
  );
});
