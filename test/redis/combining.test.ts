import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../support/caches';
import { PREFIX, callsOf, hostOn, startServer } from './servers';

const PATIENT = { timeout: 600_000 };

test('sets that wait behind another go out as one, and settle once it is in Redis', async () => {
  const server = await startServer();
  const { tier } = await hostOn(server, PATIENT);
  const held = () => server.admin.getrange(`${PREFIX}key`, 25, -1).then(Number);
  const seen = await Promise.all(range(100).map((at) => tier.set('key', `${at}`).then(held)));
  expect(seen.slice(1)).toEqual(range(99).map(() => 99));
  expect([await callsOf(server, 'set'), await tier.get('key')]).toEqual([2, '99']);
});

test('every set of a combined write that is refused rejects', async () => {
  const server = await startServer();
  const { tier } = await hostOn(server, PATIENT);
  await server.admin.config('SET', 'maxmemory', '1');
  const results = await Promise.allSettled(range(5).map((at) => tier.set('key', at)));
  expect(results.map(({ status }) => status)).toEqual(range(5).map(() => 'rejected'));
  expect(await tier.get('key')).toBeUndefined();
});

test('calls that overlap give what they would one after another', async () => {
  const { tier } = await hostOn(await startServer(), PATIENT);
  const model = new Map();
  const call = fc.tuple(fc.constantFrom('set', 'set', 'get', 'delete'), fc.constantFrom('a', 'b'));
  let value = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(call, { maxLength: 40, size: 'max' }), async (calls) => {
      const pairs = calls.map(([name, key]) =>
        name === 'set'
          ? [tier.set(key, ++value), void model.set(key, value)]
          : [tier[name](key), model[name](key)],
      );
      expect(await Promise.all(pairs.map(([got]) => got))).toEqual(pairs.map(([, due]) => due));
      expect(await tier.getMany(['a', 'b'])).toEqual([model.get('a'), model.get('b')]);
    }),
    { seed: 1, numRuns: 60 },
  );
});
