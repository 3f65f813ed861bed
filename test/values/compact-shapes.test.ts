import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { native } from '../../dist/addon/index.js';
import { idsOf } from '../../dist/cache/store.js';
import { openCache, range } from '../support/caches';
import { uniqueName } from '../support/processes';

test('writes fill half of the table, loads the rest, and what is there is still found', () => {
  const [id] = idsOf(openCache());
  const countPlaced = (place) =>
    range(9000).filter((at) => place(Buffer.from(`shape ${at}`)) !== undefined).length;
  expect(countPlaced((shape) => native.offerShape(id, shape, 2 ** 20))).toBe(4096);
  expect(countPlaced((shape) => native.adoptShape(id, shape))).toBe(8192);
  expect(native.offerShape(id, Buffer.from('shape 8000'), 1)).toBe(8000);
  expect(native.shapeAt(id, 8192)).toBeUndefined();
});

test('long shapes are bounded by their bytes', () => {
  const [id] = idsOf(openCache());
  const numbers = range(300).map((at) => native.adoptShape(id, Buffer.alloc(2048, `${at},`)));
  expect(numbers.indexOf(undefined)).toBe(256);
  expect(native.shapeAt(id, 255)).toEqual(Buffer.alloc(2048, '255,'));
});

test('processes that add the same shapes, and are killed, leave each once and whole', async () => {
  const name = uniqueName();
  const [id] = idsOf(openCache({ name }));
  const script = `const cache = new (require('tiercache').TierCache)({ name: process.argv[1] });
    const [id] = require('./dist/cache/store').idsOf(cache);
    for (let at = 0; ; at++) {
      require('./dist/addon').native.adoptShape(id, Buffer.from('shape ' + at));
      if (at === Number(process.argv[2])) console.log('under way');
    }`;
  await Promise.all(
    [500, 1500, 3000].map(async (count) => {
      const child = spawn(process.execPath, ['-e', script, name, String(count)]);
      await once(child.stdout, 'data');
      child.kill('SIGKILL');
      await once(child, 'exit');
    }),
  );
  for (const at of range(8192)) native.adoptShape(id, Buffer.from(`shape ${at}`));
  expect(range(8192).filter((at) => String(native.shapeAt(id, at)) !== `shape ${at}`)).toEqual([]);
});
