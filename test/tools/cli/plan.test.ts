import { TierCache } from 'tiercache';
import { expect, test } from 'vitest';
import { MIB } from '../../support/caches';
import { zipf } from '../../support/workloads';
import { save } from '../../traces/support';
import { expectPlanToHold } from './command';

const sized = (keys) => `key,size\n${keys.map((key) => `${key},${200 + (key % 1500)}`).join('\n')}`;
const users = save(sized(zipf(30_000, 0.8, 120_000)), 'users.csv');
const pages = save(sized(zipf(30_000, 0.8, 120_000, 2)), 'pages.csv');

test('a budget goes to the dearer tenant, and the options can be pasted', () => {
  const plan = expectPlanToHold(
    [users, pages],
    '--budget',
    '16MiB',
    '--fast',
    '6MiB',
    '--miss-cost',
    'pages=10',
  );
  const { tenants, fast, slow } = new Function('TierCache', `${plan.code}; return cache.stats()`)(
    TierCache,
  );
  expect([fast.capacity, slow.capacity]).toEqual([6 * MIB, 10 * MIB]);
  expect(tenants.pages.budget).toBeGreaterThan(2 * tenants.users.budget);
});

test('a hit rate gets about the least memory that reaches it', () => {
  const { hitRatio } = expectPlanToHold([users], '--hit-rate', '70%');
  expect(hitRatio).toBeGreaterThanOrEqual(0.7);
  expect(hitRatio).toBeLessThan(0.72);
});

test('a plan from a recording holds, and reads without a size have that of their key', () => {
  const rows = zipf(3000, 0.8, 30_000).map((key, at) =>
    at % 3 ? `${key},get,,0.001` : `${key},set,2000,0.001`,
  );
  const { hitRatio } = expectPlanToHold(
    [save(`key,op,size,sample_rate\n${rows.join('\n')}`)],
    '--budget',
    '1GiB',
  );
  expect(hitRatio).toBeLessThan(0.7);
});
