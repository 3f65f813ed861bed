import fc from 'fast-check';
import { createPartitioner, missRatioAt } from 'tiercache/model';
import { expect, test } from 'vitest';
import { fairScore } from '../../dist/model/partition/scores.js';
import { range } from '../support/caches';
import { expectRefusal } from '../support/errors';

const curveOf = (...points) => points.map(([bytes, missRatio]) => ({ bytes, missRatio }));
const cliffAt = (bytes) => curveOf([0, 1], [bytes - 1, 1], [bytes, 0]);
const slopeTo = (bytes) => curveOf([0, 1], [bytes, 0]);
const total = (values) => values.reduce((sum, value) => sum + value, 0);

function settle(partition, demands, bytes, budgets, rounds = 40) {
  return range(rounds).reduce((current) => partition(demands, bytes, current), budgets);
}

test('optimal costs no more than any split found by brute force', () => {
  const STEP = 1024;
  const demand = fc.record({
    ratios: fc.array(fc.integer({ min: 0, max: 10 }), { minLength: 9, maxLength: 9 }),
    weight: fc.integer({ min: 1, max: 20 }),
    max: fc.integer({ min: 1, max: 8 }),
  });
  const property = fc.property(fc.array(demand, { minLength: 2, maxLength: 4 }), (drawn) => {
    const demands = drawn.map(({ ratios, weight, max }) => ({
      curve: ratios
        .sort((a, b) => b - a)
        .map((ratio, step) => ({ bytes: step * STEP, missRatio: ratio / 10 })),
      weight,
      max: max * STEP,
    }));
    const cost = (at, bytes) => demands[at].weight * missRatioAt(demands[at].curve, bytes);
    const brute = (at, left) =>
      at === demands.length
        ? 0
        : Math.min(
            ...range(Math.min(left, drawn[at].max) + 1).map(
              (steps) => cost(at, steps * STEP) + brute(at + 1, left - steps),
            ),
          );
    const budgets = createPartitioner('optimal')(demands, 8 * STEP);
    expect(total(budgets)).toBeLessThanOrEqual(8 * STEP);
    expect(budgets.every((budget, at) => budget <= demands[at].max)).toBe(true);
    expect(total(budgets.map((budget, at) => cost(at, budget)))).toBeLessThanOrEqual(
      brute(0, 8) + 1e-9,
    );
  });
  fc.assert(property, { seed: 7, numRuns: 100 });
});

// Byrne 2018, 3.2.
test('spare memory is shared out in proportion to the working sets', () => {
  const demands = [{ curve: cliffAt(1024) }, { curve: cliffAt(3072) }];
  expect(createPartitioner('optimal')(demands, 8192)).toEqual([2048, 6144]);
});

test('small steps still cross a cliff', () => {
  const demands = [{ curve: cliffAt(8000), weight: 10 }, { curve: slopeTo(10_000) }];
  const partition = createPartitioner('optimal', { stepLimit: 500 });
  expect(partition(demands, 10_000, [1000, 9000])).toEqual([
    expect.closeTo(1500, -1),
    expect.closeTo(8500, -1),
  ]);
  expect(settle(partition, demands, 10_000, [1500, 8500])[0]).toBeGreaterThanOrEqual(8000);
});

test.each(['optimal', 'greedy', 'fair', 'equal'])('%s keeps to the bounds', (strategy) => {
  const demands = [
    { curve: slopeTo(9000), weight: 99, max: 1000 },
    { curve: [], min: 6000 },
    { curve: slopeTo(9000) },
  ];
  const budgets = settle(createPartitioner(strategy), demands, 10_000, [0, 0, 10_000]);
  expect(budgets[0]).toBeLessThanOrEqual(1000);
  expect(budgets[1]).toBeGreaterThanOrEqual(6000);
  expect(total(budgets)).toBeGreaterThan(9990);
  expect(total(budgets)).toBeLessThanOrEqual(10_000);
});

// Seyri 2022, 3.2.1 and table 1.
test("the fair score gives the paper's first rounds", () => {
  const fresh = { released: 1, gained: 1, waited: 1 };
  expect(fairScore(10, 100, 10, fresh)).toBe(100);
  expect(fairScore(10, 50, 15, fresh)).toBeCloseTo(33.3, 1);
  expect(fairScore(10, 90, 11, { ...fresh, gained: 2 })).toBeCloseTo(40.9, 1);
  expect(fairScore(10, 50, 15, { ...fresh, waited: 2 })).toBeCloseTo(66.7, 1);
});

test.each(['greedy', 'fair'])(
  '%s takes three tenants from 10, 15 and 35 pages to 20 each',
  (strategy) => {
    const demands = range(3).map(() => ({ curve: slopeTo(20_000) }));
    const budgets = settle(createPartitioner(strategy), demands, 60_000, [10_000, 15_000, 35_000]);
    expect(budgets.map((budget) => Math.round(budget / 1000))).toEqual([20, 20, 20]);
  },
);

test('greedy favours the busier tenant, and fair does not', () => {
  const demands = [2, 1].map((weight) => ({ curve: slopeTo(6000), weight }));
  expect(settle(createPartitioner('greedy'), demands, 8000, [4000, 4000])[0]).toBeGreaterThan(5900);
  expect(settle(createPartitioner('fair'), demands, 8000, [4000, 4000])).toEqual([4000, 4000]);
});

test('bad demands are refused', () => {
  const partition = createPartitioner('optimal');
  expectRefusal(() => partition([{ curve: [], min: 11 }], 10), 'INVALID_BOUNDS', RangeError);
  expectRefusal(
    () => partition([{ curve: curveOf([5, 1], [4, 0]) }], 10),
    'INVALID_ARGUMENT',
    TypeError,
  );
});
