// One leg of a snapshot's trip between systems. With --check it loads a file, and compares it with
// what a cache that is filled here holds. With --save it writes what it loaded, or else that cache.
const assert = require('node:assert/strict');
const { parseArgs } = require('node:util');
const { TierCache } = require('../..');

const DEADLINE = Date.UTC(2100, 0);
const TAGS = ['even', 'odd \ud800'];
const VALUES = [
  (number) => `café ${number}\r\n\x1a`,
  (number) => `日本語 \udc00 ${number}`,
  (number) => number / 7,
  (number) => Buffer.alloc(number % 900, number),
  (number) => ({
    id: number,
    at: new Date(number),
    list: [null, undefined, -0],
    [`f${number % 9}`]: 1,
  }),
  (number) => [new Map([[BigInt(number), new Set([/x/g])]]), new Float32Array([number])],
];

function fill(cache) {
  const sorted = cache.tenant('sorted ключ', { ordered: true, missCost: 2.5 });
  const expiring = cache.tenant('expiring');
  cache.tenant('empty');
  cache.set('large', Buffer.from(Uint32Array.from({ length: 700_000 }, (_, at) => at).buffer));
  for (let number = 0; number < 6000; number++) {
    const value = VALUES[number % VALUES.length](number);
    cache.set(`key 😀 ${number}`, value);
    sorted.set(String(number), value, { tags: [TAGS[number % 2]] });
    expiring.set(String(number), number, { ttl: DEADLINE + number * 3_600_000 - Date.now() });
  }
}

/** It finds the tags by deleting them. */
function takeContents(cache) {
  const tenants = Object.keys(cache.stats().tenants).map((name) => {
    const store = name === 'default' ? cache : cache.tenant(name);
    const hourOf = (key) => Math.round((Date.now() + store.remainingTtl(key)) / 3_600_000);
    return [name, new Map([...store.entries()].map(([key, value]) => [key, [value, hourOf(key)]]))];
  });
  const sorted = cache.tenant('sorted ключ');
  const order = [...sorted.keys({ from: '' })];
  const untagged = TAGS.map((tag) => (sorted.deleteTags([tag]), [...sorted.keys({ from: '' })]));
  return { tenants: new Map(tenants), order, untagged, missCost: sorted.stats().missCost };
}

async function main({ check, save }) {
  const [filled, loaded] = [new TierCache(), new TierCache()];
  fill(filled);
  assert.equal(filled.stats().entries, 18_001);
  if (check) await loaded.load(check);
  if (save) await (check ? loaded : filled).save(save);
  if (!check) return;
  assert.deepEqual(takeContents(loaded), takeContents(filled));
  console.log(`The snapshot came whole to Node ${process.version} on ${process.platform}.`);
}

main(parseArgs({ options: { check: { type: 'string' }, save: { type: 'string' } } }).values);
