// `tagsOf`, `storeIf`, `forceRefresh` and `status`.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { warned } from '../../dist/fetch/loaded.js';
import { openCache } from '../support/caches';
import { startPeerOn, uniqueName } from '../support/processes';
import { failing, slowLoader } from './loaders';

const tagsOf = (value) => value.tags;
const tagged = (name, tags = ['t']) => ({ name, tags });

function withClock() {
  const clock = { now: 0 };
  return { clock, cache: openCache({ now: () => clock.now }) };
}

async function withPeer() {
  const name = uniqueName();
  return { cache: openCache({ name }), peer: await startPeerOn({ name }) };
}

describe('tagsOf', () => {
  test.each(['given', 't'])('adds to tags, so that deleting %s removes the value', async (tag) => {
    const cache = openCache();
    await cache.fetch('key', () => tagged('a'), { tags: ['given'], tagsOf });
    cache.deleteTags(['other']);
    expect(cache.has('key')).toBe(true);
    cache.deleteTags([tag]);
    expect(cache.has('key')).toBe(false);
  });

  test.each(['deleteTags', 'expireTags'])(
    'after %s in another process, the value is not stored, nor given to later callers',
    async (method) => {
      const { cache, peer } = await withPeer();
      const { calls, load } = slowLoader();
      const first = cache.fetch('key', load, { tagsOf });
      await peer.run(({ cache }, method) => cache[method](['t']), method);
      const later = [cache.fetch('key', load, { tagsOf }), cache.fetch('key', load, { tagsOf })];
      calls[0].resolve(tagged('old'));
      expect([await first, cache.has('key')]).toEqual([tagged('old'), false]);
      await vi.waitFor(() => expect(calls).toHaveLength(2));
      calls[1].resolve(tagged('new'));
      expect(await Promise.all(later)).toEqual([tagged('new'), tagged('new')]);
      expect([cache.get('key'), calls.length]).toEqual([tagged('new'), 2]);
    },
  );

  test('a caller that waits in another process loads for itself after the tag is deleted', async () => {
    const { cache, peer } = await withPeer();
    const { calls, load } = slowLoader();
    const first = cache.fetch('key', load, { tagsOf, lease: Infinity });
    await peer.run((scope) => {
      scope.cache.deleteTags(['t']);
      scope.result = scope.cache.fetch('key', () => 'new');
    });
    calls[0].resolve(tagged('old'));
    await first;
    expect(await peer.run(({ result }) => result)).toBe('new');
  });

  test('a caller is turned away once at most, however often the tag is deleted', async () => {
    const cache = openCache();
    const load = vi.fn(async () => {
      await Promise.resolve();
      cache.deleteTags(['t']);
      return tagged('a');
    });
    await Promise.all([1, 2, 3, 4].map(() => cache.fetch('key', load, { tagsOf })));
    expect(load).toHaveBeenCalledTimes(2);
  });

  test('a value that storeIf refuses is not given to a later caller either', async () => {
    const cache = openCache();
    const { calls, load } = slowLoader();
    void cache.fetch('key', load, { tagsOf, storeIf: () => false });
    cache.deleteTags(['t']);
    const later = cache.fetch('key', () => 'new');
    calls[0].resolve(tagged('old'));
    expect(await later).toBe('new');
  });

  test('callers share one load when another tag is deleted', async () => {
    const cache = openCache();
    const { calls, load } = slowLoader();
    const first = cache.fetch('key', load, { tagsOf });
    cache.deleteTags(['other']);
    const later = cache.fetch('key', failing);
    calls[0].resolve(tagged('a'));
    expect([await first, await later, cache.get('key')]).toEqual(Array(3).fill(tagged('a')));
  });
});

describe('storeIf', () => {
  test('with false, each caller gets a copy and the old value goes', async () => {
    const { clock, cache } = withClock();
    await cache.fetch('key', () => 'old', { ttl: 10, staleIfError: 1000 });
    clock.now = 20;
    const options = { storeIf: (value) => value.isGood, tagsOf: (value) => value.body.tags };
    const [a, b] = await Promise.all([
      cache.fetch('key', async () => ({ isGood: false }), options),
      cache.fetch('key', failing),
    ]);
    expect([a, b, a === b]).toEqual([{ isGood: false }, { isGood: false }, false]);
    await expect(cache.fetch('key', failing, { staleIfError: 1000 })).rejects.toThrow('down');
    await cache.fetch('key', () => ({ isGood: true, body: tagged('a') }), options);
    expect(cache.has('key')).toBe(true);
  });

  test('a refused value that cannot be encoded causes no warning', async () => {
    warned.clear();
    const warn = vi.spyOn(process, 'emitWarning');
    onTestFinished(() => warn.mockRestore());
    const value = () => {};
    expect(await openCache().fetch('key', () => value, { storeIf: () => false })).toBe(value);
    expect(warn).not.toHaveBeenCalled();
  });

  test('a write during the load stays', async () => {
    const cache = openCache();
    await cache.fetch('key', () => (cache.set('key', 'set'), 'loaded'), { storeIf: () => false });
    expect(cache.get('key')).toBe('set');
  });
});

test('neither function is called for undefined', async () => {
  const never = vi.fn();
  await openCache().fetch('key', () => undefined, { tagsOf: never, storeIf: never });
  expect(never).not.toHaveBeenCalled();
});

const thrower = () => {
  throw new Error('mistake');
};

test.each([
  [{ tagsOf: thrower }, /mistake/],
  [{ storeIf: thrower }, /mistake/],
  [{ tagsOf: () => 't' }, /What tagsOf returns must be an array/],
  [{ tagsOf: () => undefined }, /What tagsOf returns must be an array/],
  [{ tagsOf: () => [7] }, /must be a string/],
  [{ tags: ['a'], tagsOf: () => Array.from({ length: 128 }, (_, at) => `${at}`) }, /at most 128/],
  [{ storeIf: async () => true }, /What storeIf returns must be true or false/],
])('a function that goes wrong fails the load, case %#', async (options, message) => {
  const { clock, cache } = withClock();
  await cache.fetch('key', () => 'old', { ttl: 10, staleIfError: 1000 });
  clock.now = 20;
  await expect(cache.fetch('key', () => 'new', options)).rejects.toThrow(message);
  clock.now = 500;
  expect(await cache.fetch('key', () => 'new', { ...options, staleIfError: 1000 })).toBe('old');
  expect(await cache.fetch('key', () => 'good')).toBe('good');
});

test.each([
  { tagsOf: ['t'] },
  { storeIf: true },
  { forceRefresh: 1 },
  { status: null },
  { status: Object.freeze({}) },
  { status: Object.seal({ outcome: 'hit' }) },
])('%o is refused', async (options) => {
  await expect(openCache().fetch('key', failing, options)).rejects.toMatchObject({
    code: 'ERR_TIERCACHE_INVALID_OPTION',
  });
});

describe('forceRefresh', () => {
  const forceRefresh = true;

  test('loads over a fresh value, which others get meanwhile', async () => {
    const cache = openCache().set('key', 'old');
    const { calls, load } = slowLoader();
    const forced = cache.fetch('key', load, { forceRefresh, staleWhileRevalidate: 1000 });
    expect(await cache.fetch('key', failing)).toBe('old');
    calls[0].resolve('new');
    expect([await forced, cache.get('key')]).toEqual(['new', 'new']);
  });

  test.each(['before', 'after'])(
    "wins over another process's earlier load that ends %s it",
    async (order) => {
      const { cache, peer } = await withPeer();
      await peer.run((scope) => {
        const load = () => new Promise((resolve) => (scope.finish = resolve));
        scope.result = scope.cache.fetch('key', load, { lease: Infinity });
      });
      const finishTheirs = () => peer.run((scope) => (scope.finish('theirs'), scope.result));
      const { calls, load } = slowLoader();
      const forced = cache.fetch('key', load, { forceRefresh });
      if (order === 'before') await finishTheirs();
      calls[0].resolve('forced');
      await forced;
      expect([await finishTheirs(), cache.get('key')]).toEqual(['theirs', 'forced']);
    },
  );

  test('joins no earlier load, and later callers join it', async () => {
    const cache = openCache();
    const { calls, load } = slowLoader();
    const results = [{}, { forceRefresh }, { forceRefresh }, {}].map((options) =>
      cache.fetch('key', load, options),
    );
    calls.forEach((call, at) => call.resolve(at));
    expect([await Promise.all(results), cache.get('key')]).toEqual([[0, 1, 2, 2], 2]);
  });

  test('a failure keeps the old value, and a delete wins', async () => {
    const cache = openCache().set('key', 'old');
    await expect(cache.fetch('key', failing, { forceRefresh })).rejects.toThrow('down');
    const status = {};
    const options = { forceRefresh, staleIfError: 1, status };
    expect([await cache.fetch('key', failing, options), status]).toEqual([
      'old',
      { outcome: 'stale' },
    ]);
    await cache.fetch('key', () => (cache.delete('key'), 'new'), { forceRefresh });
    expect(cache.has('key')).toBe(false);
  });

  test('leaves staleIfError to the tagged load that it overtakes', async () => {
    const { clock, cache } = withClock();
    const options = { ttl: 10, tags: ['t'], staleIfError: 1000 };
    await cache.fetch('key', () => 'old', options);
    clock.now = 20;
    const { calls, load } = slowLoader();
    const earlier = cache.fetch('key', load, options);
    const forced = cache.fetch('key', load, { forceRefresh });
    calls[0].reject(new Error('down'));
    expect(await earlier).toBe('old');
    calls[1].resolve('new');
    expect(await forced).toBe('new');
  });

  test('does not heed the pause after a failure', async () => {
    const { clock, cache } = withClock();
    const options = { ttl: 10, staleIfError: 1000 };
    await cache.fetch('key', () => 'old', options);
    clock.now = 20;
    await cache.fetch('key', failing, options);
    expect(await cache.fetch('key', () => 'new', options)).toBe('old');
    expect(await cache.fetch('key', () => 'new', { ...options, forceRefresh })).toBe('new');
  });
});

describe('status', () => {
  test('tells what each caller got', async () => {
    const { clock, cache } = withClock();
    const status: any = {};
    const outcomeOf = (load, options = {}) =>
      cache.fetch('key', load, { ttl: 10, ...options, status }).then(
        () => status.outcome,
        () => `rejected, ${status.outcome}`,
      );
    const lenient = { staleIfError: 1000 };
    expect(await outcomeOf(() => 1, lenient)).toBe('miss');
    expect(await outcomeOf(failing)).toBe('hit');
    clock.now = 20;
    expect(await outcomeOf(failing, lenient)).toBe('stale');
    // This one falls in the pause after that failure.
    expect(await outcomeOf(() => 2, lenient)).toBe('stale');
    expect(await outcomeOf(failing)).toBe('rejected, undefined');
    clock.now = 500;
    expect(await outcomeOf(() => 2, { staleWhileRevalidate: 1000 })).toBe('stale');
  });

  test('has no earlier outcome left when the signal had aborted', async () => {
    const status = { outcome: 'hit' as const };
    const signal = AbortSignal.abort(new Error('gone'));
    await expect(openCache().fetch('key', failing, { status, signal })).rejects.toThrow('gone');
    expect(status).toEqual({});
  });

  test("is 'miss' for a caller who waited for another process", async () => {
    const { cache, peer } = await withPeer();
    await peer.run((scope) => {
      const load = () => new Promise((resolve) => (scope.finish = resolve));
      void scope.cache.fetch('key', load, { lease: Infinity });
    });
    const status = {};
    const waiting = cache.fetch('key', failing, { status });
    await peer.run((scope) => scope.finish('theirs'));
    expect([await waiting, status]).toEqual(['theirs', { outcome: 'miss' }]);
  });
});
