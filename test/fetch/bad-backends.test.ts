import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Backoff } from '../../dist/fetch/backoff.js';
import { expectConsistent, openCache, range } from '../support/caches';
import { uniqueName } from '../support/processes';
import { failing, slowLoader, watchLoads } from './loaders';

const outcomeOf = (promise) => promise.catch((error) => error.name);

describe('under fake timers', () => {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());
  const pass = (milliseconds) => vi.advanceTimersByTimeAsync(milliseconds);
  const timedCache = (options = {}) => openCache({ now: () => Date.now(), ...options });

  async function withExpired(options, cacheOptions = {}) {
    const cache = timedCache(cacheOptions);
    await cache.fetch('key', () => ({ is: 'old' }), { ...options, ttl: 10 });
    await pass(10);
    return cache;
  }

  test('a timeout aborts the load, rejects its waiters and frees the key', async () => {
    const cache = openCache();
    const { calls, load } = slowLoader();
    const waiters = [{ timeout: 1000 }, {}].map((options) =>
      outcomeOf(cache.fetch('key', load, options)),
    );
    await pass(999);
    expect(calls[0].signal.aborted).toBe(false);
    await pass(1);
    expect([...(await Promise.all(waiters)), calls[0].signal.reason.name]).toEqual(
      range(3).map(() => 'TimeoutError'),
    );
    calls[0].resolve('late');
    await pass(0);
    expect([await cache.fetch('key', () => 'new', { timeout: 1000 }), vi.getTimerCount()]).toEqual([
      'new',
      0,
    ]);
  });

  test('a timeout too long for a timer does not fire at once', async () => {
    const { calls, load } = slowLoader();
    const waiter = openCache().fetch('key', load, { timeout: 2 ** 31 });
    await pass(1000);
    calls[0].resolve(1);
    expect(await waiter).toBe(1);
  });

  test('with keepLoading, a load that nobody waits for is stored', async () => {
    const cache = openCache();
    const { calls, load } = slowLoader();
    const controller = new AbortController();
    const waiter = outcomeOf(
      cache.fetch('key', load, { keepLoading: true, signal: controller.signal }),
    );
    controller.abort();
    expect([await waiter, calls[0].signal.aborted]).toEqual(['AbortError', false]);
    calls[0].resolve('loaded');
    await pass(0);
    expect(cache.get('key')).toBe('loaded');
  });

  test('staleIfError serves each caller within its own window, judged when the load fails', async () => {
    const cache = await withExpired({ staleIfError: 1000 });
    const { calls, load } = slowLoader();
    const waiters = [1000, 1000, 500, 0].map((staleIfError) =>
      outcomeOf(cache.fetch('key', load, { staleIfError, timeout: 500 })),
    );
    await pass(500);
    const results = await Promise.all(waiters);
    expect(results).toEqual([{ is: 'old' }, { is: 'old' }, 'TimeoutError', 'TimeoutError']);
    expect([results[0] === results[1], calls.length]).toEqual([false, 1]);
    await pass(500);
    await expect(cache.fetch('key', failing, { staleIfError: Infinity })).rejects.toThrow('down');
  });

  test.each([
    ['delete', (cache) => cache.delete('key'), 'Error'],
    ['deletePrefix', (cache) => cache.deletePrefix('k'), 'Error'],
    ['clear', (cache) => cache.clear(), 'Error'],
    ["deleteTags of the old value's tag", (cache) => cache.deleteTags(['old']), 'Error'],
    ["deleteTags of the load's tag", (cache) => cache.deleteTags(['new']), 'Error'],
    ['set', (cache) => cache.set('key', 'written'), 'written'],
    ['close', (cache) => cache.close(), 'TierCacheError'],
    ["the caller's abort", (_, controller) => controller.abort(), 'AbortError'],
  ])('%s during a load wins over staleIfError', async (_, act, result) => {
    const cache = await withExpired({ staleIfError: 1000, tags: ['old'] });
    const { calls, load } = slowLoader();
    const controller = new AbortController();
    const waiter = outcomeOf(
      cache.fetch('key', load, { staleIfError: 1000, tags: ['new'], signal: controller.signal }),
    );
    act(cache, controller);
    calls[0].reject(new Error('down'));
    expect(await waiter).toBe(result);
  });

  test('the loader gets the expired value while one is kept, and ttl may depend on the value', async () => {
    const cache = await withExpired({ staleIfError: 1000 });
    const load = vi.fn((_, { stale }) => stale ?? { is: 'fresh' });
    const options = { ttl: (value) => value.is.length };
    expect([await cache.fetch('key', load, options), cache.remainingTtl('key')]).toEqual([
      { is: 'old' },
      3,
    ]);
    await pass(3);
    expect([await cache.fetch('key', load, options), cache.remainingTtl('key')]).toEqual([
      { is: 'fresh' },
      5,
    ]);
    expect(await cache.fetch('none', () => undefined, options)).toBeUndefined();
  });

  test('an old value that no longer decodes hides neither the error nor the new value', async () => {
    const decode = vi.fn((stored) => stored);
    const cache = await withExpired(
      { staleIfError: 1000 },
      { codec: { encode: (value) => value, decode } },
    );
    decode.mockImplementation((stored) => (stored.is === 'old' ? JSON.parse('{') : stored));
    await expect(cache.fetch('key', failing, { staleIfError: 1000 })).rejects.toThrow('down');
    expect(await cache.fetch('key', (_, { stale }) => [stale], { staleIfError: 1000 })).toEqual([
      undefined,
    ]);
  });

  test('a hung load whose starter gave up is replaced after its lease, for its waiters too', async () => {
    const cache = openCache();
    const { calls, load } = slowLoader();
    const starter = new AbortController();
    const first = outcomeOf(cache.fetch('key', load, { signal: starter.signal }));
    const waiters = [cache.fetch('key', load)];
    await pass(5000);
    waiters.push(cache.fetch('key', load));
    expect(calls.length).toBe(1);
    starter.abort();
    waiters.push(cache.fetch('key', load), cache.fetch('key', load));
    calls[1].resolve('new');
    expect(await Promise.all([first, ...waiters])).toEqual([
      'AbortError',
      'new',
      'new',
      'new',
      'new',
    ]);
    expect([calls.length, calls[0].signal.aborted, cache.get('key')]).toEqual([2, true, 'new']);
  });

  test('a hung refresh is tried again after each lease, few pile up, and a slow one still stores', async () => {
    const options = { staleWhileRevalidate: Infinity };
    const cache = await withExpired(options);
    const { calls, load } = slowLoader();
    for (let second = 0; second < 50; second++) {
      await cache.fetch('key', load, options);
      await pass(1000);
    }
    expect([calls.length, calls.filter(({ signal }) => !signal.aborted).length]).toEqual([10, 5]);
    calls[0].resolve('slow');
    await pass(0);
    expect(cache.get('key')).toBe('slow');
  });

  test.each(['staleWhileRevalidate', 'staleIfError'])(
    'with %s, retries back off from 100 ms to 5 s',
    async (option) => {
      const options = { [option]: 60_000 };
      const cache = await withExpired(options);
      const times = [];
      const load = () => (times.push(Date.now()), failing());
      for (let read = 0; read < 330; read++) {
        expect(await cache.fetch('key', load, options)).toEqual({ is: 'old' });
        for (let turn = 0; turn < 5; turn++) await null;
        vi.advanceTimersByTime(50);
      }
      expect(times.slice(1).map((time, at) => time - times[at])).toEqual([
        100, 200, 400, 800, 1600, 3200, 5000, 5000,
      ]);
    },
  );

  test.each([
    ['a success', () => {}],
    ['a delete', (cache) => cache.delete('key')],
    ['a set', (cache) => cache.set('key', 1, { ttl: 1 })],
  ])('%s ends the backoff, which never delays a caller that has no value', async (_, write) => {
    const options = { ttl: 10, staleIfError: 60_000 };
    const cache = await withExpired(options);
    await cache.fetch('key', failing, options);
    write(cache);
    await pass(1);
    expect(await cache.fetch('key', () => 'second', { ...options, staleIfError: 1 })).toBe(
      'second',
    );
    await pass(10);
    expect(await cache.fetch('key', () => 'third', options)).toBe('third');
  });

  test('failed refreshes and hidden errors are traced, and hits are not', async () => {
    const cache = await withExpired({ staleIfError: 1000 });
    const traces = watchLoads();
    await cache.fetch('key', failing, { staleWhileRevalidate: 1000 });
    await pass(100);
    const hung = cache.fetch('key', slowLoader().load, { staleIfError: 1000, timeout: 5 });
    await pass(5);
    await hung;
    for (const value of ['new', 'unused']) await cache.fetch('key', () => value);
    expect(
      traces.map(({ kind, key, store, error, result }) => [
        kind,
        key,
        store === cache,
        error?.name ?? result,
      ]),
    ).toEqual([
      ['refresh', 'key', true, 'Error'],
      ['load', 'key', true, 'TimeoutError'],
      ['load', 'key', true, 'new'],
    ]);
  });
});

test('a loader runs in the context that a tracer binds', async () => {
  const [storage, { start }] = [new AsyncLocalStorage(), tracingChannel('tiercache:load') as any];
  start.bindStore(storage, ({ key }) => `span of ${key}`);
  onTestFinished(() => void start.unbindStore(storage));
  expect(await openCache().fetch('key', () => storage.getStore())).toBe('span of key');
});

test('callers with time limits get past a first load that never settles', async () => {
  const cache = openCache();
  const load = vi.fn(() => 'value').mockReturnValueOnce(new Promise(() => {}) as any);
  const results = [];
  for (let caller = 0; caller < 12; caller++) {
    results.push(
      outcomeOf(cache.fetch('key', load, { lease: 60, signal: AbortSignal.timeout(40) })),
    );
    await sleep(10);
  }
  expect([await results.at(-1), load.mock.calls.length]).toEqual(['value', 2]);
});

test('other holders wait for the load that replaced a hung one, and not for one that timed out', async () => {
  const name = uniqueName();
  const [cache, other] = [openCache({ name }), openCache({ name })];
  const { calls, load } = slowLoader();
  const starter = new AbortController();
  const first = outcomeOf(
    cache.fetch('key', load, { lease: 1, keepLoading: true, signal: starter.signal }),
  );
  starter.abort();
  await first.then(() => sleep(20));
  const second = outcomeOf(cache.fetch('key', load, { lease: Infinity, timeout: 100 }));
  calls[0].reject(new Error('down'));
  await null;
  const waiter = other.fetch('key', () => calls[1].signal.aborted);
  expect([await second, await waiter]).toEqual(['TimeoutError', true]);
});

test('the backoff forgets its oldest keys, however long they are', () => {
  for (const [count, length] of [
    [30_000, 1],
    [100, 60_000],
  ]) {
    const backoff = new Backoff();
    const keys = range(count).map((at) => String(at).padEnd(length));
    for (const key of keys) backoff.lengthen(key, { overdue: 0, read: () => 1 });
    expect(keys.filter((key) => backoff.has(key)).length).toBeLessThan(count / 2);
    expect(backoff.has(keys.at(-1))).toBe(true);
  }
});

test.each([
  { timeout: 0 },
  { timeout: '5' },
  { timeout: NaN },
  { keepLoading: 1 },
  { staleIfError: -1 },
  { ttl: {} },
])('%o is refused by name', async (options) => {
  await expect(openCache().fetch('key', () => 1, options)).rejects.toThrow(
    `${Object.keys(options)[0]} must be`,
  );
});

test.each([
  () => JSON.parse('ttl function'),
  () => undefined,
  () => NaN,
  () => -1,
  () => '5',
  async () => 5,
])('a ttl function that fails rejects the load and frees the key, case %#', async (ttl) => {
  const cache = openCache();
  await expect(cache.fetch('key', () => 1, { ttl, lease: Infinity })).rejects.toThrow(
    'ttl function',
  );
  expect(await cache.fetch('key', () => 2)).toBe(2);
  expectConsistent(cache);
});

test('a ttl function may write, fetch and close', async () => {
  const cache = openCache();
  const fetchWith = (key, act) => cache.fetch(key, () => ({ key }), { ttl: () => (act(), 60_000) });
  await fetchWith('a', () => cache.set('other', { other: 1 }));
  await fetchWith('b', () => cache.set('b', 'written'));
  let inner;
  await fetchWith('c', () => (inner = cache.fetch('c', failing)));
  expect([...cache.getMany(['a', 'b']), await inner]).toEqual([
    { key: 'a' },
    'written',
    { key: 'c' },
  ]);
  expectConsistent(cache);
  await expect(fetchWith('d', () => cache.close())).rejects.toHaveProperty(
    'code',
    'ERR_TIERCACHE_CLOSED',
  );
});

test.each([
  [() => 1, 'now must'],
  [failing, 'down'],
])('a clock that breaks during a load frees the key, case %#', async (load, message) => {
  let time = 0;
  const cache = openCache({ now: () => time });
  const breaking = () => ((time = NaN), load());
  await expect(cache.fetch('key', breaking, { lease: Infinity, staleIfError: 5 })).rejects.toThrow(
    message,
  );
  time = 1;
  expect(await cache.fetch('key', () => 2)).toBe(2);
});
