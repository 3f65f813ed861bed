import { missRatioAt } from 'tiercache/model';
import { expect, test, vi } from 'vitest';
import { MIB, expectConsistent, openCache, range } from '../support/caches';
import { VALUE, interleave, runMix } from '../support/mixes';
import { lookUpAll, loop, zipf } from '../support/workloads';

const SMALL = { fast: '8MiB', background: false };
const shareOf = (one, other, field = 'budget') =>
  one.stats()[field] / (one.stats()[field] + other.stats()[field]);
const spin = (milliseconds) => {
  for (const end = performance.now() + milliseconds; performance.now() < end;);
};

test.each([true, false])(
  'a cache without tenants has a curve, background %s',
  async (background) => {
    const cache = openCache({ fast: '64MiB', background });
    lookUpAll(cache, loop(5000, 200_000), VALUE);
    const curve = await cache.missRatioCurve();
    const { bytes } = cache.stats().fast;
    expect(curve.every((point, at) => at === 0 || point.bytes > curve[at - 1].bytes)).toBe(true);
    expect(missRatioAt(curve, 0.85 * bytes)).toBeGreaterThan(0.9);
    expect(missRatioAt(curve, 1.15 * bytes)).toBeLessThan(0.1);
  },
);

test.each(['reuse-distance', 'aet'])(
  '%s sees a cliff at three times the size of the cache',
  async (model) => {
    const tenant = openCache({ background: false, partition: { model } }).tenant('far');
    lookUpAll(tenant, loop(12_000, 240_000), 'v'.repeat(1000));
    const curve = await tenant.missRatioCurve();
    expect(missRatioAt(curve, 11 * MIB)).toBeGreaterThan(0.9);
    expect(missRatioAt(curve, 14 * MIB)).toBeLessThan(0.1);
  },
);

test('where costs differ tenfold, the cost is 40% below that of free competition', () => {
  const members = [
    { keys: zipf(28_000, 0.5, 400_000), missCost: 2 },
    { keys: zipf(200_000, 0.7, 400_000), missCost: 0.2 },
  ];
  expect(runMix(members, SMALL).cost).toBeLessThan(
    0.6 * runMix(members, { ...SMALL, partition: 'none' }).cost,
  );
});

test('budgets follow a swap of skew within ten intervals, and otherwise hold still', () => {
  const cache = openCache(SMALL);
  const tenants = ['a', 'b'].map((name) => cache.tenant(name, { missCost: 1 }));
  let seed = 0;
  // An interval is twice as many reads as the cache has entries.
  const run = (skews) => {
    interleave(
      tenants,
      skews.map((skew) => ({ keys: zipf(40_000, skew, 30_000, ++seed) })),
    );
    return shareOf(tenants[0], tenants[1]);
  };
  const before = range(16)
    .map(() => run([0.4, 1.3]))
    .slice(8);
  const after = range(10).map(() => run([1.3, 0.4]));
  expect(Math.min(...before)).toBeGreaterThan(0.8);
  expect(Math.max(...before) - Math.min(...before)).toBeLessThan(0.02);
  expect(after.at(-1)).toBeLessThan(0.2);
  expect(shareOf(tenants[0], tenants[1], 'bytes')).toBeLessThan(0.25);
});

test.each([
  [40_000, 0.4, 1.3],
  [30_000, 0.5, 1.2],
])(
  'tenants of %i keys that swap skews of %f and %f miss less than when they compete',
  (keys, ...skews) => {
    const members = [0, 1].map((at) => ({
      keys: range(3).flatMap((phase) =>
        zipf(keys, skews[(at + phase) % 2], 150_000, 1 + at + 2 * phase),
      ),
      missCost: 1,
    }));
    expect(runMix(members, SMALL).cost).toBeLessThan(
      runMix(members, { ...SMALL, partition: 'none' }).cost,
    );
  },
);

test.each([
  ['skewed', (requests, seed) => zipf(40_000, 0.7, requests, seed)],
  ['looping', (requests) => loop(22_000, requests)],
])(
  'under fair, a %s tenant with half the requests ends within 5 points of its rival',
  (_, workload) => {
    const cache = openCache({ ...SMALL, partition: 'fair' });
    const tenants = ['busy', 'quiet'].map((name) => cache.tenant(name));
    const run = (seed) =>
      interleave(tenants, [
        { keys: workload(440_000, seed) },
        { keys: workload(220_000, seed + 1) },
      ]);
    run(1);
    const [busy, quiet] = run(3);
    expect(Math.abs(busy / 440_000 - quiet / 220_000)).toBeLessThan(0.05);
  },
);

test.each([
  ['cost', true],
  ['hits', false],
])('with the objective %s, the dearer of two like tenants gets more: %s', (objective, getsMore) => {
  const cache = openCache({ ...SMALL, partition: { objective } });
  const tenants = [cache.tenant('dear', { missCost: 2 }), cache.tenant('cheap', { missCost: 0.2 })];
  interleave(
    tenants,
    [1, 2].map((seed) => ({ keys: zipf(60_000, 0.9, 200_000, seed) })),
  );
  expect(shareOf(tenants[0], tenants[1]) > 0.7).toBe(getsMore);
});

test('the fast tier goes to the tenant whose slow hits it saves', () => {
  const cache = openCache({ ...SMALL, slow: '32MiB' });
  const tenants = ['hot', 'flat'].map((name) => cache.tenant(name));
  interleave(tenants, [{ keys: zipf(24_000, 0.3, 500_000) }, { keys: zipf(80_000, 0.1, 150_000) }]);
  expect(shareOf(tenants[0], tenants[1], 'fastBudget')).toBeGreaterThan(0.7);
  expect(shareOf(tenants[0], tenants[1], 'fastBytes')).toBeGreaterThan(0.7);
  expectConsistent(cache);
});

test('the cost of a miss is measured up to the set of that key', () => {
  const tenant = openCache().tenant('slow');
  expect(tenant.stats().missCost).toBeNull();
  for (const number of range(5)) {
    tenant.get(`key:${number}`);
    spin(2);
    tenant.set(`key:${number}`, 1).set(`unasked:${number}`, 1);
  }
  expect(tenant.stats().missCost).toBeGreaterThanOrEqual(2);
});

test('penalty classes keep the dear entries of one tenant', () => {
  const costWith = (penaltyClasses) => {
    const cache = openCache(SMALL);
    const tenant = cache.tenant('mixed', { penaltyClasses });
    let total = 0;
    for (const id of zipf(80_000, 0.5, 600_000)) {
      if (tenant.get(`key:${id}`) !== undefined) continue;
      const cost = id % 4 === 0 ? 20 : 0.2;
      tenant.set(`key:${id}`, VALUE, { cost });
      total += cost;
    }
    expect([tenant.size, [...tenant.keys()].length]).toEqual([
      cache.stats().entries,
      tenant.stats().entries,
    ]);
    expectConsistent(cache);
    tenant.drop();
    expectConsistent(cache);
    return total;
  };
  expect(costWith(true)).toBeLessThan(0.6 * costWith(false));
});

test('a dlru tenant gets a K that suits its loop', () => {
  const missesWith = (policy) =>
    lookUpAll(
      openCache({ background: false }).tenant('loop', { policy }),
      loop(19_000, 400_000),
      VALUE,
    );
  expect(missesWith('dlru')).toBeLessThan(0.7 * missesWith('lru'));
});

test('budgets and curves can be made offline', async () => {
  const cliff = (bytes) => [
    { bytes: bytes - 1, missRatio: 1 },
    { bytes, missRatio: 0 },
  ];
  const cache = openCache({
    fast: '17MiB',
    partition: { curves: { small: cliff(MIB), large: cliff(11 * MIB) } },
  });
  const [fixed, small, large] = [
    cache.tenant('fixed', { budget: '3MiB' }),
    cache.tenant('small'),
    cache.tenant('large'),
  ];
  expect(fixed.stats().budget).toBe(3 * MIB);
  await cache.rebalance();
  expect(fixed.stats().budget).toBe(3 * MIB);
  expect(small.stats().budget).toBeGreaterThanOrEqual(MIB);
  expect(large.stats().budget).toBeGreaterThanOrEqual(11 * MIB);
});

test('budgets change while the main thread never yields', () => {
  const cache = openCache({ fast: '8MiB', partition: { interval: 50 } });
  const tenants = ['reuser', 'scanner'].map((name) => cache.tenant(name, { missCost: 1 }));
  for (let round = 0; round < 2000 && shareOf(tenants[0], tenants[1]) < 0.9; round++) {
    lookUpAll(tenants[0], loop(20_000, 20_000), VALUE);
    lookUpAll(
      tenants[1],
      range(5000).map((id) => round * 5000 + id),
      VALUE,
    );
  }
  expect(shareOf(tenants[0], tenants[1])).toBeGreaterThanOrEqual(0.9);
});

test('rebalance does not depend on timers that a test has faked', async () => {
  const cache = openCache();
  cache.tenant('one').set('key', 1).get('key');
  vi.useFakeTimers();
  try {
    await expect(cache.rebalance()).resolves.toBeUndefined();
  } finally {
    vi.useRealTimers();
  }
});

test('a curve that is first asked for late takes no old key for a new one', async () => {
  const cache = openCache({ fast: '16MiB' });
  lookUpAll(cache, loop(2000, 40_000), VALUE);
  expect((await cache.missRatioCurve()).at(-1).missRatio).toBeLessThan(0.06);
});

test('the step limit holds when a tenant joins', async () => {
  const cache = openCache({ ...SMALL, partition: { stepLimit: '64KiB' } });
  const first = cache.tenant('first');
  lookUpAll(first, loop(1000, 5000));
  await cache.rebalance();
  const before = first.stats().budget;
  cache.set('newcomer', 1);
  await cache.rebalance();
  expect(first.stats().budget).toBeGreaterThan(0.98 * before);
});

test('equal divides the fast tier too', () => {
  const cache = openCache({ ...SMALL, slow: '32MiB', partition: 'equal' });
  const tenants = ['busy', 'quiet'].map((name) => cache.tenant(name));
  interleave(tenants, [{ keys: zipf(40_000, 0.3, 400_000) }, { keys: zipf(40_000, 0.3, 40_000) }]);
  expect(shareOf(tenants[0], tenants[1], 'fastBytes')).toBeCloseTo(0.5, 1);
});
