import { describe, expect, test } from 'vitest';
import { expectConsistent, openCache, range } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { temporaryFolder, uniqueName } from '../support/processes';

class Money {
  constructor(readonly cents) {}
}

const MONEY = {
  encode: (money) => ({ cents: money.cents, note: 'long enough for the heap tier' }),
  decode: (stored) => new Money(stored.cents),
};

/** Through every method that gives a value, often enough for the heap tier to take it. */
async function readEveryWay(store, key) {
  const values = [store.peek(key), new Map(store.entries()).get(key)];
  for (let round = 0; round < 5; round++)
    values.push(store.get(key), ...store.getMany([key, key]), await store.fetch(key, () => 0));
  return values;
}

describe('a codec of your own', () => {
  test.each([
    ['set', (store, value) => store.set('key', value)],
    ['add', (store, value) => store.add('key', value)],
    [
      'setMany',
      (store, value) =>
        store.setMany([
          ['key', value],
          ['other', new Money(1)],
        ]),
    ],
    [
      'fetch',
      async (store, value) => expect(await store.fetch('key', () => value)).toStrictEqual(value),
    ],
  ])('applies to %s, and to every read', async (_, write) => {
    const cache = openCache({ codec: MONEY });
    await write(cache, new Money(250));
    for (const value of await readEveryWay(cache, 'key'))
      expect(value).toStrictEqual(new Money(250));
  });

  test('sees strings too, and getInto gets what it decodes', () => {
    const reverse = (text) => [...text].reverse().join('');
    const name = uniqueName();
    const cache = openCache({ name, codec: { encode: reverse, decode: reverse } }).set(
      'key',
      'abc',
    );
    const target = Buffer.alloc(3);
    expect([cache.getInto('key', target), String(target), cache.getInto('none', target)]).toEqual([
      3,
      'abc',
      -1,
    ]);
    expect(openCache({ name }).get('key')).toBe('cba');
  });

  test('is called as a method, and may change what it is given', () => {
    const codec = {
      prototype: Money.prototype,
      encode: MONEY.encode,
      decode(stored) {
        delete stored.note;
        return Object.setPrototypeOf(stored, this.prototype);
      },
    };
    const cache = openCache({ codec, copy: false }).set('key', new Money(5));
    for (let read = 0; read < 10; read++) expect(cache.get('key')).toStrictEqual(new Money(5));
  });

  test('that throws leaves the old value, and the error reaches the caller', async () => {
    const fault = new Error('no');
    const refuse = (value) => {
      if (value === 'bad') throw fault;
      return value;
    };
    const cache = openCache({ codec: { encode: refuse, decode: String } }).set('key', 'kept');
    expect(() => cache.set('key', 'bad')).toThrow(fault);
    expect(() =>
      cache.setMany([
        ['key', 'new'],
        ['other', 'bad'],
      ]),
    ).toThrow(fault);
    expect([...cache.entries()]).toEqual([['key', 'kept']]);

    const reader = cache.tenant('reader', { codec: { encode: String, decode: refuse } });
    const waiters = range(2).map(() => reader.fetch('key', async () => 'bad'));
    for (const waiter of waiters) await expect(waiter).rejects.toBe(fault);
    expect(() => reader.get('key')).toThrow(fault);
  });

  test('may call back into the cache', () => {
    const cache = openCache();
    const keys = range(40).map(String);
    for (const key of keys) cache.set(key, { key, note: 'long enough for the heap tier' });
    const codec = {
      encode: (key) => (cache.set('last', { key }), { key, note: 'long enough for the heap tier' }),
      decode: ({ key }) => cache.getMany([key, '0', '1'])[0].key,
    };
    const tenant = cache.tenant('tenant', { codec }).setMany(keys.map((key) => [key, key]));
    for (let round = 0; round < 5; round++) expect(tenant.getMany(keys)).toEqual(keys);
    expectConsistent(cache);
  });
});

describe("the codec 'json'", () => {
  test.each([
    [{ at: new Date(5), gone: undefined, zero: -0, map: new Map([[1, 2]]) }],
    [{ password: 'secret', toJSON: () => ({ name: 'Ada' }) }],
    [Buffer.from('ab')],
    [NaN],
    ['\ud800'],
  ])('gives what JSON would, case %#', (value) => {
    expect(openCache({ codec: 'json' }).set('key', value).get('key')).toStrictEqual(
      JSON.parse(JSON.stringify(value)),
    );
  });

  test.each([[1n], [() => {}], [undefined], [{ toJSON: () => undefined }]])(
    'refuses what JSON cannot hold, case %#',
    (value) => {
      expectRefusal(
        () => openCache({ codec: 'json' }).set('key', value),
        'INVALID_VALUE',
        TypeError,
      );
    },
  );
});

describe('copy: false', () => {
  test.each([0, '8MiB'])(
    'freezes every read all the way down, and nothing of the caller, with heap %s',
    async (heap) => {
      const cache = openCache({ copy: false, heap });
      const given = { list: [{ id: 1 }], note: 'long enough for the heap tier' };
      const mixed = { ...given, map: new Map([[1, { id: 2 }]]) };
      cache.set('mixed', mixed);
      const values = [
        await cache.fetch('plain', () => given),
        ...(await readEveryWay(cache, 'plain')),
        ...(await readEveryWay(cache, 'mixed')),
      ];
      for (const value of values)
        expect([value, value.list, value.list[0]].every(Object.isFrozen)).toBe(true);
      expect(Object.isFrozen(cache.get('mixed').map.get(1))).toBe(true);
      expect([given, given.list, mixed].some(Object.isFrozen)).toBe(false);
    },
  );

  test('can be switched on and off while values are held', () => {
    const cache = openCache();
    const tenant = cache.tenant('users').set('key', { note: 'long enough for the heap tier' });
    for (const copy of [true, false, true]) {
      cache.tenant('users', { copy });
      for (let read = 0; read < 10; read++) expect(Object.isFrozen(tenant.get('key'))).toBe(!copy);
    }
  });
});

test('a tenant takes copy and codec from its cache, and neither is shared or saved', async () => {
  const name = uniqueName();
  const cache = openCache({ name, codec: MONEY });
  cache.tenant('prices').set('key', new Money(5));
  expect(cache.tenant('prices', { ttl: 0 }).get('key')).toBeInstanceOf(Money);
  expect(
    cache.tenant('plain', { codec: 'structured', copy: false }).set('key', [1]).get('key'),
  ).toEqual([1]);
  expect(openCache({ name, heap: 0, copy: false }).tenant('prices').get('key')).toEqual(
    MONEY.encode(new Money(5)),
  );

  const [path, later] = [`${temporaryFolder()}/snapshot`, openCache()];
  await cache.save(path);
  await later.load(path);
  expect(Object.isFrozen(later.tenant('plain').get('key'))).toBe(false);
});

test.each([{ codec: 'yaml' }, { codec: { encode: String } }, { codec: null }, { copy: 0 }])(
  '%o is refused by name',
  (options) => {
    for (const call of [() => openCache(options), () => openCache().tenant('a', options)])
      expect(expectRefusal(call, 'INVALID_OPTION').message).toContain(Object.keys(options)[0]);
  },
);
