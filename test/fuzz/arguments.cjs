// Calls the public methods, and the addon's own functions, with seeded and mostly wrong arguments.
// `npm run test:native` runs it on an addon built with sanitizers.
const assert = require('node:assert/strict');
const { TierCache } = require('../..');
const { native } = require('../../dist/addon/index.js');
const { idsOf } = require('../../dist/cache/store.js');
const { phrases } = require('../support/phrases.cjs');

let state = Number(process.argv[2] ?? 1);
const below = (bound) => (state = (state * 48271) % 2147483647) % bound;
const pick = (values) => values[below(values.length)];

const detached = new Uint8Array(8);
structuredClone(detached.buffer, { transfer: [detached.buffer] });
const NUMBERS = [
  0,
  -0,
  1,
  2,
  3,
  5,
  7,
  -1,
  0.5,
  255,
  1024,
  2049,
  2 ** 24,
  2 ** 31,
  2 ** 32 - 1,
  2 ** 53,
  1e300,
  NaN,
  Infinity,
  -Infinity,
];
const TEXTS = [
  '',
  'a',
  'key',
  'é',
  '\ud800',
  '\0',
  'x'.repeat(16),
  'x'.repeat(65_535),
  'x'.repeat(65_536),
  '日'.repeat(30_000),
  'v'.repeat(2e6),
];
const ARRAYS = [
  Buffer.alloc(0),
  Buffer.alloc(14, 1),
  Buffer.alloc(70_000),
  detached,
  new Uint32Array([1024, 7]),
  new Float64Array(256).fill(9),
  new Float64Array(3),
  new DataView(new ArrayBuffer(4)),
];
const FIELDS = [
  'ttl',
  'cost',
  'min',
  'max',
  'budget',
  'missCost',
  'prefix',
  'fast',
  'id',
  'lowestFastRank',
];
const TAGS = ['a', 'ab', 'é', '\ud800', '\0', 'x'.repeat(1024)];

function someTags() {
  const count = below(10) ? below(4) : pick([128, 129, 5000]);
  return Array.from({ length: count }, (_, at) =>
    count > 4 ? `tag${at}` : below(10) ? pick(TAGS) : anything(2),
  );
}

function someRange() {
  const bound = () => (below(8) ? pick(TEXTS) : anything(2));
  const fields = ['prefix', 'from', 'to'].filter(() => below(2));
  return { ...Object.fromEntries(fields.map((name) => [name, bound()])), reverse: below(2) === 0 };
}

function anything(depth = 0) {
  const makers = [
    () => pick(NUMBERS),
    () => pick(NUMBERS),
    () => pick(TEXTS),
    () => pick(ARRAYS),
    () => pick([undefined, null, true, 1n, Symbol('s'), () => 1, new Date(NaN), new Proxy({}, {})]),
    () => ({ [pick(FIELDS)]: pick(NUMBERS), ...(below(2) && { penaltyClasses: false }) }),
    () =>
      depth < 2 ? pick([someTags, someRange, () => ({ tags: someTags() })])() : { ordered: true },
    () => Array.from({ length: depth < 2 ? below(4) : 0 }, () => anything(depth + 1)),
  ];
  return pick(makers)();
}

const METHODS =
  'get peek has getInto getMany set setMany add increment delete deletePrefix deleteTags expireTags remainingTtl keys entries tenant resize stats maintain'.split(
    ' ',
  );
// These would wait, reach another process, or close the cache under the run.
const LEFT_OUT = ['waitForSamples', 'attach', 'visit', 'connect', 'close', 'borrow'];
const FUNCTIONS = Object.keys(native).filter((name) => !LEFT_OUT.includes(name));

// Calls that are nearly right, and so reach the trees. Chance alone seldom puts tags in their place.
const NEAR_MISSES = [
  (cache) => cache[pick(['set', 'add'])](pick(TEXTS), pick(TEXTS), { tags: someTags() }),
  (cache) => cache.setMany([[pick(TEXTS), 1]], { tags: someTags() }),
  (cache) => cache[pick(['deleteTags', 'expireTags'])](someTags()),
  (cache) => [...cache[pick(['keys', 'entries'])](someRange())],
];

// The same for the addon, which must not rely on the checks above it.
const NATIVE_NEAR_MISSES = [
  (...store) => native.set(...store, pick(TEXTS), pick(ARRAYS), below(6), 0, 0, someTags()),
  (...store) =>
    native.addInteger(...store, pick(TEXTS), pick([...NUMBERS, -(2n ** 63n), 2n ** 63n])),
  (...store) => native.removeByTags(...store, below(4) ? someTags() : anything()),
  (...store) => {
    const { prefix, from, to, reverse } = someRange();
    native.scanRange(...store, pick(NUMBERS), prefix, from, to, reverse, someRange().from);
  },
  (...store) => {
    const [key, tags] = [pick(TEXTS), someTags()];
    const token = native.beginLoad(...store, key, 1, tags);
    if (below(2)) native.removeByTags(...store, someTags());
    native.isLeaseValid(...store, key, token, tags);
    native.finishLoad(...store, key, pick(ARRAYS), below(6), 0, 0, 1, token, tags);
  },
];

// Leaves entries of a first and of a renewed dictionary for the calls to meet.
function teachDictionaries(cache) {
  for (const dialect of [1, 2]) {
    const saved = () => cache.stats().slow.uncompressedBytes - cache.stats().slow.bytes;
    const before = saved();
    for (const key of TEXTS.slice(0, 7)) cache.set(key, phrases(dialect, 0, 2000));
    for (let number = 0; number < 4000; number++) {
      cache.set(`${dialect}:${number}`, phrases(dialect, number, 2000));
      if (number % 200 === 0) cache.maintain();
    }
    assert(saved() > before + 2 ** 20, `no dictionary was learned for dialect ${dialect}`);
  }
}

let accepted = 0;
for (let round = 0; round < 20; round++) {
  const compress = round % 5 === 0;
  const cache = new TierCache({
    fast: '4MiB',
    slow: { size: compress ? '8MiB' : '4MiB', compress },
    background: round % 10 !== 0,
    partition: 'none',
    ordered: round % 2 === 1,
  });
  if (compress) teachDictionaries(cache);
  const [id, tenant] = idsOf(cache);
  const description = native.description(id);
  for (let step = 0; step < 3000; step++) {
    // `reconfigure` stores any text, but the public methods read it as the JSON that lib/ gives it.
    if (native.description(id) !== description)
      assert(native.reconfigure(id, native.reconfigurations(id), {}, description));
    const rest = Array.from({ length: below(8) }, () => anything());
    const isPublic = below(2) === 0;
    try {
      if (below(6) === 0) {
        if (isPublic) pick(NEAR_MISSES)(cache);
        else pick(NATIVE_NEAR_MISSES)(id, tenant);
      } else if (isPublic)
        cache[pick(METHODS)](...(below(3) ? [pick(TEXTS), ...rest.slice(0, below(3))] : rest));
      else
        native[pick(FUNCTIONS)](
          id,
          below(4) ? tenant : anything(),
          ...(below(3) ? [pick(TEXTS)] : []),
          ...(below(2) ? rest : [anything(), ...Array.from({ length: 6 }, () => pick(NUMBERS))]),
        );
      accepted++;
    } catch (error) {
      // The caller's own iterator threw.
      if (error.message.includes('values on a detached')) continue;
      assert.match(
        error.code,
        isPublic ? /^ERR_TIERCACHE_(?!INTERNAL|CORRUPT)/ : /^ERR_TIERCACHE_(?!CORRUPT)/,
        error.stack,
      );
    }
  }
  cache.verify();
  cache.close();
}
assert(accepted > 5000, `only ${accepted} calls got past the checks`);
console.log(`Arguments: ${accepted} of 60000 calls were accepted, and the rest refused.`);
