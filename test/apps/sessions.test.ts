// The recipe of docs/sessions.md.
import { expect, test } from 'vitest';
import { fill, openCache, range } from '../support/caches';
import { startPeerOn, uniqueName } from '../support/processes';

const RECIPE = { min: '1MiB', policy: 'lru' };

test.for(['touch', 'update'])(
  '%s in another process brings no deleted session back',
  async (how) => {
    const name = uniqueName();
    const cache = openCache({ name });
    const sessions = cache.tenant('sessions', RECIPE);
    const peer = await startPeerOn({ name });
    const extending = peer.run(({ cache }, how) => {
      const sessions = cache.tenant('sessions');
      for (let id; (id = cache.get('current')) !== 'none';) {
        if (id === undefined) continue;
        const options = { ttl: 600_000 };
        const isThere =
          how === 'touch'
            ? sessions.touch(id, options)
            : sessions.update(id, (old) => old && { ...old, seen: old.seen + 1 }, options);
        if (isThere) cache.set('extended', id);
      }
    }, how);
    const deadline = Date.now() + 40_000;
    for (const id of range(30).map(String)) {
      sessions.set(id, { seen: 0 }, { ttl: 60_000 });
      cache.set('current', id);
      // Each logout comes while the peer is extending that very session.
      while (cache.get('extended') !== id && Date.now() < deadline) await new Promise(setImmediate);
      expect([sessions.remainingTtl(id) > 60_000, sessions.delete(id)]).toEqual([true, true]);
    }
    cache.set('current', 'none');
    await extending;
    expect([...sessions.keys()]).toEqual([]);
  },
);

const FULL_CACHES = [
  { limit: 'entries', options: { fast: '64MiB', maxEntries: 5000 } },
  { limit: 'bytes', options: { fast: '4MiB' } },
];

// With 1 at a time, 50,000 new keys pass between two uses of a counter.
test.for(
  FULL_CACHES.flatMap((full) => [
    { ...full, atATime: 100, rounds: 20, background: true },
    { ...full, atATime: 100, rounds: 20, background: false },
    { ...full, atATime: 1, rounds: 2, background: true },
  ]),
)(
  'a cache that is full by $limit loses no counter, with $atATime raised for every 500 new keys (background: $background)',
  async ({ options, atATime, rounds, background }) => {
    const cache = openCache({ ...options, background });
    fill(cache, { count: 10_000, bytes: 700 });
    expect(cache.stats().evictions).toBeGreaterThan(0);
    const counters = cache.tenant('counters', RECIPE);
    const clients = range(100).map((client) => `client:${client}`);
    for (const round of range(rounds)) {
      for (const [at, client] of clients.entries()) {
        counters.increment(client, 1, { ttl: 600_000 });
        if ((at + 1) % atATime === 0)
          fill(cache, { count: 500, bytes: 700, prefix: `${round}:${at}:` });
      }
      // Counters are never read, so the model would give them no memory.
      if (round === 0) await cache.rebalance();
    }
    expect(counters.getMany(clients)).toEqual(clients.map(() => rounds));
  },
);
