import { describe, expect, test, vi } from 'vitest';
import { expectConsistent, fill, openCache } from '../support/caches';
import { KEY_CALLS, WRITE_CALLS } from '../support/calls';
import { expectRefusal } from '../support/errors';

/** An object whose one property runs `effect` when it is read. */
const withGetter = (name, effect) =>
  Object.defineProperty({}, name, { enumerable: true, get: effect });

const detach = (bytes) => structuredClone(bytes.buffer, { transfer: [bytes.buffer] });

describe.each(Object.entries(WRITE_CALLS))('%s', (_, write) => {
  test('changes nothing when a getter throws', () => {
    const cache = openCache();
    const fail = () => {
      throw new Error('getter failed');
    };
    expect(() => write(cache, 'key', withGetter('field', fail))).toThrow('getter failed');
    expect(() => write(cache, 'key', 'value', withGetter('ttl', fail))).toThrow('getter failed');
    expect(cache.size).toBe(0);
  });

  test('keeps its own key and value when a getter uses the cache', () => {
    const cache = openCache();
    const meddle = () => cache.set('inner', Buffer.from('other bytes')).get('inner') && 60_000;
    write(cache, 'first', withGetter('field', meddle));
    write(cache, 'second', Buffer.from('mine'), withGetter('ttl', meddle));
    expect(Object.fromEntries(cache.entries())).toEqual({
      first: { field: 60_000 },
      second: Buffer.from('mine'),
      inner: Buffer.from('other bytes'),
    });
  });

  test.each(['value', 'options'])('throws when a getter of the %s closes the cache', (place) => {
    const cache = openCache();
    const closing = withGetter('ttl', () => cache.close());
    const [value, options] = place === 'value' ? [closing, undefined] : ['value', closing];
    expectRefusal(() => write(cache, 'key', value, options), 'CLOSED');
  });

  test('does not write to a cache that a getter opened in place of its own', () => {
    const cache = openCache();
    let successor;
    const value = withGetter('field', () => {
      cache.close();
      successor = openCache();
    });
    expectRefusal(() => write(cache, 'key', value), 'CLOSED');
    expect(successor.size).toBe(0);
  });

  test('uses the ttl that it checked', () => {
    const cache = openCache();
    const ttl = vi.fn().mockReturnValueOnce(60_000).mockReturnValue(NaN);
    write(cache, 'key', 'value', withGetter('ttl', ttl));
    expect(cache.remainingTtl('key')).toBeCloseTo(60_000, -4);
  });

  test('takes a Buffer that a getter detached as empty', () => {
    const cache = openCache();
    const value = Buffer.alloc(100_000, 1);
    write(
      cache,
      'key',
      value,
      withGetter('ttl', () => void detach(value)),
    );
    expect(cache.get('key')).toEqual(Buffer.alloc(0));
  });

  test('reads only the bytes that a Buffer really has', () => {
    const cache = openCache();
    const lies = { length: { value: 500_000 }, byteLength: { value: 500_000 } };
    write(cache, 'key', Object.defineProperties(Buffer.alloc(4, 1), lies));
    expect(cache.get('key')).toEqual(Buffer.alloc(4, 1));
  });

  test.each([
    ['a proxy of an object', () => new Proxy({}, {})],
    ['a proxy of a Buffer', () => new Proxy(Buffer.alloc(4), {})],
    ['an object that only inherits from Buffer', () => Object.create(Buffer.prototype)],
    [
      'a revoked proxy',
      () => {
        const { proxy, revoke } = Proxy.revocable({}, {});
        revoke();
        return proxy;
      },
    ],
    ['nesting 100,000 deep', () => Array.from({ length: 1e5 }).reduce((inner) => [inner], [])],
  ])('refuses %s', (_, make) => {
    const cache = openCache();
    expectRefusal(() => write(cache, 'key', make()), 'INVALID_VALUE', TypeError);
    expect(cache.size).toBe(0);
  });
});

test('a nested value that is accepted can be read back', () => {
  const cache = openCache();
  const unreadable = [];
  for (let depth = 100; depth < 20_000; depth = Math.ceil(depth * 1.2)) {
    const value = Array.from({ length: depth }).reduce((inner) => ({ inner }), null);
    try {
      cache.set('key', value);
    } catch (error) {
      expect(error).toHaveProperty('code', 'ERR_TIERCACHE_INVALID_VALUE');
      continue;
    }
    try {
      cache.get('key');
    } catch {
      unreadable.push(depth);
    }
  }
  expect(cache.has('key')).toBe(true);
  expect(unreadable).toEqual([]);
});

test('none of the code of a bad key runs', () => {
  const cache = openCache();
  const trap = vi.fn();
  const key = new Proxy({}, new Proxy({}, { get: trap }));
  for (const call of Object.values(KEY_CALLS)) expectRefusal(() => call(cache, key), 'INVALID_KEY');
  expect(trap).not.toHaveBeenCalled();
});

test.each(['value', Buffer.from('value')])('getInto of %o minds the real target', (value) => {
  const cache = openCache().set('key', value);
  const detached = new Uint8Array(64);
  detach(detached);
  expect(cache.getInto('key', detached)).toBe(5);

  const whole = new Uint8Array(8);
  const short = Object.defineProperty(whole.subarray(0, 2), 'length', { value: 8 });
  expect(cache.getInto('key', short)).toBe(5);
  expect([...whole.subarray(2)]).toEqual([0, 0, 0, 0, 0, 0]);
  expectRefusal(() => cache.getInto('key', new Proxy(whole, {})), 'INVALID_ARGUMENT');
});

test('a batch throws when its source closes the cache', () => {
  const [writing, reading] = [openCache(), openCache()];
  function* entries() {
    yield ['key', 'value'] as const;
    writing.close();
  }
  expectRefusal(() => writing.setMany(entries()), 'CLOSED');

  const keys = Object.defineProperty(['a', 'b'], 1, { get: () => (reading.close(), 'b') });
  expectRefusal(() => reading.getMany(keys), 'CLOSED');
});

test('setMany can be fed from the cache that it writes to', () => {
  const cache = openCache();
  const keys = fill(cache, { count: 2000 });
  function* copies() {
    for (const [key, value] of cache.entries()) yield [`copy:${key}`, value] as const;
  }
  expect(cache.setMany(copies()).size).toBe(2 * keys.length);
  expectConsistent(cache);
});

test('detaching the memory behind a value that was read harms no later read', () => {
  const cache = openCache().set('key', { samples: new Float64Array(4).fill(1.5) });
  detach(cache.get('key').samples);
  expect(cache.get('key')).toEqual({ samples: new Float64Array(4).fill(1.5) });
});
