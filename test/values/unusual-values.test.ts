import { expect, test } from 'vitest';
import { noise, openCache } from '../support/caches';
import { expectRefusal } from '../support/errors';

test('a typed array comes back on memory that holds nothing else', () => {
  const cache = openCache().set('key', { a: 'x', floats: new Float32Array([1, 2, 3]).subarray(1) });
  const { floats } = cache.get('key');
  expect([...floats]).toEqual([2, 3]);
  expect(floats.buffer.byteLength).toBe(8);
});

test('a view of a whole ArrayBuffer still shares it', () => {
  const memory = new ArrayBuffer(8);
  const copy = openCache()
    .set('key', { memory, view: new Uint8Array(memory) })
    .get('key');
  expect(copy.view.buffer).toBe(copy.memory);
});

test('a value that could not be read back is refused', () => {
  const cache = openCache();
  const module = new WebAssembly.Module(Buffer.from('\0asm\x01\0\0\0', 'latin1'));
  expectRefusal(() => cache.set('key', module), 'INVALID_VALUE', TypeError);
  expect(cache.size).toBe(0);
});

test('nesting stops at 1,000 levels', () => {
  const nest = (levels) => Array.from({ length: levels }).reduce((inner) => [inner], 0);
  const cache = openCache().set('key', nest(1000));
  expect(JSON.stringify(cache.get('key'))).toBe(JSON.stringify(nest(1000)));
  expectRefusal(() => cache.set('key', nest(1001)), 'INVALID_VALUE', TypeError);
});

test.each(['random', 'mru', 'lfu', 'auto'])(
  'with %s the mover spares the newest write',
  (policy) => {
    const cache = openCache({ policy });
    for (let round = 0; round < 100; round++) {
      cache.set(`key:${round}`, noise(900_000 + round * 1000));
      cache.maintain();
      expect(cache.has(`key:${round}`)).toBe(true);
    }
  },
);
