/** What fixtures/version-1.snapshot holds in its default tenant. Never change a value. */
export const SAMPLES = new Map<string, unknown>([
  ['', 'the empty key'],
  ['latin-1', 'café'],
  ['ключ 😀 \ud800', '日本語 \udc00'],
  ['number', -1.5],
  ['bytes', Buffer.from([0, 1, 254, 255])],
  ['long', 'chained '.repeat(700)],
  ['object', { name: 'Ada', tags: ['a', null, true], born: new Date(-4861728000000) }],
  ['structured', [new Map([[1n, new Set([/x/g])]]), new Float32Array([0.5]), undefined]],
]);
