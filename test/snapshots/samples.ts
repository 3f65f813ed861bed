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

/** What fixtures/version-2.snapshot holds besides: every token of a compact value. */
export const COMPACT_SAMPLES = new Map<string, unknown>([
  ['constants', { list: [null, undefined, false, true], after: { last: 1 } }],
  ['numbers', [47, 0xe0e0, -1, 575.68, -0.01, -0, Math.PI, new Date(-1), { last: 2 }]],
  ['texts', ['', 'àÿ', 'ÿ'.repeat(130), '\ue0e0\ud800', '\uffff'.repeat(70), { last: 3 }]],
  ['long array', Array.from({ length: 16 }, (_, last) => ({ last }))],
  ['dictionary', { 7: {}, 1000: { ['__proto__']: 1, 名: 2 } }],
]);

/** The keys and tags of that file's ordered tenant `sorted`, in order. Each value is `{ key }`. */
export const TAGGED_SAMPLES = new Map<string, string[]>([
  ['', ['one']],
  ['a', []],
  ['ab', ['one', 'twö \ud800']],
  ['😀', ['t'.repeat(1024)]],
  ['\uffff', ['twö \ud800']],
]);
