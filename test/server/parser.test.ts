import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AFTER_AUTH, BEFORE_AUTH } from '../../dist/server/limits.js';
import { ProtocolError } from '../../dist/server/protocol/errors.js';
import { RequestParser } from '../../dist/server/protocol/parser.js';
import { encode } from './support';

/** The commands, and then the error if there is one. Pieces take the sizes in turn. */
function parse(input, sizes = [Infinity], limits = AFTER_AUTH) {
  const parser = new RequestParser();
  const found: any[] = [];
  try {
    for (let at = 0, turn = 0; at < input.length; at += sizes[turn++ % sizes.length]) {
      parser.feed(input.slice(at, at + sizes[turn % sizes.length]));
      for (let command; (command = parser.next(limits));) found.push(command);
    }
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    found.push(error.message);
  }
  return found;
}

const bytes = fc.uint8Array().map((array) => Buffer.from(array).toString('latin1'));
const sizes = fc.array(fc.integer({ min: 1, max: 20 }), { minLength: 1 });

test('commands come back as sent, however they are cut', () => {
  const property = fc.property(fc.array(fc.array(bytes, { minLength: 1 })), sizes, (sent, cuts) => {
    expect(parse(sent.map((args) => encode(...args)).join(''), cuts)).toEqual(sent);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('any input gives the same commands and error, however it is cut', () => {
  const parts = ['*1\r\n', '*2\r\n', '$1\r\n', '$0\r\n', 'a\r\n', '\r\n', ...'*$-019\r\n "\'\\x'];
  const part = fc.oneof(fc.constantFrom(...parts), fc.constant(encode('a', 'bc')), bytes);
  const limits = { ...BEFORE_AUTH, requestBytes: 24, inlineBytes: 16, arguments: 2 };
  const property = fc.property(fc.array(part, { size: 'medium' }), sizes, (list, cuts) => {
    expect(parse(list.join(''), cuts, limits)).toEqual(parse(list.join(''), undefined, limits));
  });
  fc.assert(property, { seed: 2, numRuns: 3000 });
});

// Reading from the start again for each piece would copy terabytes.
test('a large request may arrive in tiny pieces', () => {
  const value = 'v'.repeat(8_000_000);
  expect(parse(encode('SET', 'k', value), [16])[0][2] === value).toBe(true);
});

test.each([
  ['\r\n*0\r\n*-1\r\n  get  k \n', [['get', 'k']]],
  [`set "a\\x41\\n" 'b\\'c' ""\r\n`, [['set', 'aA\n', "b'c", '']]],
  ['get "a"b\n', ['unbalanced quotes in request']],
  ['*01\r\n', ['invalid multibulk length']],
  ['*1\r\n$-1\r\n', ['invalid bulk length']],
  ['*1\r\n:1\r\n', ["expected '$', got ':'"]],
  ['*1\r\n$1\r\nabc', ['expected CRLF after an argument']],
])('%j is read as %j', (input, expected) => {
  expect(parse(input)).toEqual(expected);
});
