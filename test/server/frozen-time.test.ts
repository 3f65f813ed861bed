// Time stands still during an EXEC, and deadlines are whole milliseconds.
import { expect, onTestFinished, test, vi } from 'vitest';
import { range } from '../support/caches';
import { serve } from './support';

const LIFETIME = 20;

function sleep(milliseconds) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** The server is in this process, so a store's methods can be made slow. */
function before(cache, method, hook) {
  let owner = cache;
  while (!Object.hasOwn(owner, method)) owner = Object.getPrototypeOf(owner);
  const original = owner[method];
  const spy = vi.spyOn(owner, method).mockImplementation(function (this: any, ...args) {
    hook(...args);
    return original.apply(this, args);
  });
  onTestFinished(() => spy.mockRestore());
}

/** In a transaction, `WAIT` lasts until the key `k` has expired and been removed. */
async function openStalling(options = {}) {
  const { cache, call } = await serve(options);
  before(cache, 'get', (key) => {
    if (key !== 'wait') return;
    while (cache.has('k')) sleep(1);
    cache.maintain();
  });
  const exec = async (script) => {
    const lines = ['MULTI', ...script.replaceAll('WAIT', 'GET wait').split('; '), 'EXEC'];
    return (await Promise.all(lines.map((line) => call(...line.split(' '))))).at(-1);
  };
  return { cache, call, exec };
}

test.each([
  ['INCR k; INCR k; PTTL k', [1, 2, LIFETIME], -2],
  ['INCRBYFLOAT k 0.5; APPEND k 5; GET k', ['0.5', 4, '0.55'], -2],
  ['SET k 7 KEEPTTL; MGET k; EXISTS k; TYPE k', ['OK', ['7'], 1, 'string'], -2],
  ['SET k 7 NX; SETNX k 7; STRLEN k', [null, 0, 1], -2],
  ['SET k 7 XX GET', ['0'], -1],
  ['INCR k; EXPIRE k 1000; INCR k; PTTL k', [1, 1, 2, 1_000_000], 1000],
  ['EXPIRE k 1000 NX; PERSIST k', [0, 1], -1],
  ['DEL k; GET k; INCR k', [1, null, 1], -1],
  ['GETDEL k; EXISTS k', ['0', 0], -2],
  ['FLUSHDB; GET k', ['OK', null], -2],
  ['FLUSHALL; GET k', ['OK', null], -2],
  ['SELECT 1; GET k; SELECT 0; INCR k', ['OK', null, 'OK', 1], -2],
])('a key that expires during an EXEC is still there for %s', async (script, replies, ttl) => {
  const { call, exec } = await openStalling();
  const all = await exec(`SET k 0 PX ${LIFETIME} NX; WAIT; ${script}`);
  expect(all).toEqual(['OK', null, ...replies]);
  expect(await call('TTL', 'k')).toBeCloseTo(ttl, ttl > 0 ? -2 : 0);
});

test("the same holds in a tenant, and for the tenant's own lifetime", async () => {
  const { cache, exec } = await openStalling({ ttl: LIFETIME });
  expect(await exec('INCR k; WAIT; INCR k')).toEqual([1, null, 2]);
  expect(cache.has('k')).toBe(false);
  const tenant = cache.tenant('1');
  before(cache, 'has', () => sleep(2 * LIFETIME));
  const script = `SELECT 1; SET k 0 PX ${LIFETIME}; WAIT; SELECT 0; SELECT 1; INCR k; PTTL k`;
  expect((await exec(script)).slice(-2)).toEqual([1, LIFETIME]);
  expect(tenant.has('k')).toBe(false);
});

test('a key from before the EXEC lasts through it, but never returns without its tags', async () => {
  const { cache, exec } = await openStalling();
  cache.set('k', 'page', { ttl: 1000, tags: ['t'] });
  expect(await exec('WAIT; GET k; EXPIRE k 1000; TTL k')).toEqual([null, 'page', 1, 1000]);
  cache.deleteTags(['t']);
  expect(cache.has('k')).toBe(false);
});

test('a key that another holder deletes during an EXEC is gone', async () => {
  const { cache, exec } = await openStalling();
  before(cache, 'has', () => cache.delete('k'));
  expect(await exec('SET k 0 PX 9000; WAIT; GET k')).toEqual(['OK', null, null]);
});

test('a deadline that is given twice is neither earlier nor later', async () => {
  const { call } = await serve();
  for (const deadline of range(300).map((step) => Date.now() + 100_000 + step)) {
    await call('SET', 'k', 'v', 'PXAT', deadline);
    const replies = await Promise.all([
      call('PEXPIREAT', 'k', deadline, 'LT'),
      call('PEXPIREAT', 'k', deadline, 'GT'),
      call('PEXPIRETIME', 'k'),
      call('PEXPIREAT', 'k', deadline + 1, 'GT'),
      call('PEXPIREAT', 'k', deadline, 'LT'),
    ]);
    expect(replies).toEqual([0, 0, deadline, 1, 1]);
  }
});

test.each([
  ['set', 'SET k v PXAT'],
  ['add', 'SET new v NX PXAT'],
  ['update', 'GETEX k PXAT'],
  ['touch', 'PEXPIREAT k'],
])('a delay in %s does not move the deadline of %s', async (method, line) => {
  const { cache, call } = await serve();
  cache.set('k', 'v');
  let calls = 0;
  before(cache, method, () => calls++ === 0 && sleep(5));
  const [words, deadline] = [line.split(' '), Date.now() + 100_000];
  await call(...words, deadline);
  expect([calls > 0, await call('PEXPIRETIME', words[1])]).toEqual([true, deadline]);
});
