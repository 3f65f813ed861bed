// Runs under whichever Jest is installed beside it, with the real Mongoose and decimal.js.
/* global afterEach, expect, jest, test */
const Decimal = require('decimal.js');
const mongoose = require('mongoose');
const { TierCache } = require('tiercache');

const cache = new TierCache();
const copy = (value) => cache.set('key', value).get('key');
const User = mongoose.model(
  'User',
  new mongoose.Schema({
    name: String,
    tags: [String],
    balance: 'Decimal128',
    photo: Buffer,
    token: 'UUID',
    links: { type: Map, of: String },
  }),
);
afterEach(() => jest.restoreAllMocks());

test.each([
  [new Map([[1, new Set([/a/])]])],
  [{ d: new Date(5), u: undefined }],
  [{ d: new Date(5), list: [{}] }],
  [{ link: new URL('https://example.org/a'), query: new URLSearchParams('a=1') }],
  [[Uint8Array.of(1), Float64Array.of(1), new ArrayBuffer(1), Buffer.from('a')]],
])('a value comes back in this realm, case %#', (value) => {
  expect(copy(value)).toBeInstanceOf(value.constructor);
  // Later reads may come from the heap tier.
  for (let read = 0; read < 5; read++) expect(cache.get('key')).toStrictEqual(value);
});

test('so do a large Buffer, a Date, an Error and statistics', () => {
  expect(copy(Buffer.alloc(70_000))).toBeInstanceOf(Buffer);
  expect(copy({ d: new Date(5), u: undefined }).d).toBeInstanceOf(Date);
  const error = copy(Object.assign(new TypeError('bad'), { code: 'E_BAD' }));
  expect([error instanceof TypeError, error.code]).toEqual([true, 'E_BAD']);
  expect(cache.stats().fast).toBeInstanceOf(Object);
});

test('each copy of the package throws its own errors after resetModules', () => {
  const first = require('tiercache');
  jest.resetModules();
  const second = require('tiercache');
  expect(second.TierCacheError).not.toBe(first.TierCacheError);
  for (const { TierCache, TierCacheError } of [first, second, first]) {
    const closed = new TierCache();
    closed.close();
    expect(() => closed.get('key')).toThrow(TierCacheError);
  }
  expect(() => copy(Buffer.alloc(30e6))).toThrow(RangeError);
});

test('fetch takes a signal', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  expect(await cache.fetch('a', async () => 'loaded', { signal })).toBe('loaded');
  const waiting = cache.fetch('b', () => new Promise(() => {}), { signal });
  controller.abort('enough');
  await expect(waiting).rejects.toBe('enough');
});

test('fake timers expire the entries of a cache with `now`, and of no other', async () => {
  // Made first, as a module's cache would be.
  const timed = new TierCache({ now: () => Date.now() });
  jest.useFakeTimers();
  try {
    for (const store of [timed, cache]) store.set('code', 1234, { ttl: 60_000 });
    const load = jest.fn(async () => 'loaded');
    await timed.fetch('page', load, { ttl: 60_000 });
    jest.advanceTimersByTime(59_999);
    await timed.fetch('page', load, { ttl: 60_000 });
    expect([timed.remainingTtl('code'), load.mock.calls.length]).toEqual([1, 1]);
    jest.advanceTimersByTime(1);
    expect([timed.size, timed.get('code'), cache.get('code')]).toEqual([0, undefined, 1234]);
    await timed.fetch('page', load, { ttl: 60_000 });
    expect(load).toHaveBeenCalledTimes(2);
  } finally {
    jest.useRealTimers();
    timed.close();
  }
});

test('an ObjectId causes one warning', () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  for (let round = 0; round < 3; round++) copy({ _id: new mongoose.Types.ObjectId() });
  expect(warn.mock.calls.map(([message]) => message)).toEqual([
    expect.stringMatching(/ObjectId at _id .*codec/),
  ]);
});

test('a Decimal is refused by its path', () => {
  const write = () => copy({ order: { price: new Decimal('1.5') } });
  expect(write).toThrow(/order\.price is an instance of Decimal.*codec/);
  expect(write).not.toThrow(/[{}]/);
});

test('the recipes of docs/values.md keep documents and Decimals', () => {
  const user = new User({ name: 'Ada', tags: ['admin'] });
  const rows = cache.tenant('rows', { codec: 'json' }).set('1', user.toObject());
  expect(rows.get('1')).toEqual({ _id: user.id, name: 'Ada', tags: ['admin'] });

  const { BSON } = mongoose.mongo;
  const users = cache.tenant('users', {
    codec: {
      encode: (user) =>
        user &&
        BSON.serialize(user.toObject({ getters: false, virtuals: false, transform: false })),
      decode: (bytes) => bytes && User.hydrate(BSON.deserialize(bytes)),
    },
  });
  const found = users.set('1', user).get('1');
  expect([found instanceof User, found._id.equals(user._id)]).toEqual([true, true]);
  const rich = new User({
    balance: '1.5',
    photo: Buffer.from('hi'),
    token: '09190f70-3d30-11e5-8814-0f4df9a59c41',
    links: { home: 'a' },
  });
  const plain = (document) => JSON.parse(JSON.stringify(document));
  expect(plain(users.set('2', rich).get('2'))).toEqual(plain(rich));
  expect(users.set('3', null).get('3')).toBeNull();

  const prices = cache.tenant('prices', {
    codec: {
      encode: (price) => price && price.toString(),
      decode: (text) => text && new Decimal(text),
    },
  });
  expect(prices.set('1', new Decimal('1.5')).get('1').plus(1).toString()).toBe('2.5');
  expect(prices.set('2', null).get('2')).toBeNull();
});
