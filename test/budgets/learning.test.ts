import { missRatioAt } from 'tiercache/model';
import { expect, test } from 'vitest';
import { FirstReads } from '../../dist/budgets/first-reads.js';
import { ShiftDetector } from '../../dist/budgets/shift-detector.js';
import { CurveModel } from '../../dist/model/curves/curve-model.js';
import { range } from '../support/caches';
import { seededRandom, zipf } from '../support/workloads';

function curvesOf(keys) {
  const [model, firstReads, seen] = [
    new CurveModel({ maxKeys: 1e6 }),
    new FirstReads(5),
    new Set(),
  ];
  for (const key of keys) {
    if (!seen.has(key)) firstReads.add(seen.size, 1);
    seen.add(key);
    model.read(key);
  }
  return { measured: model.curve(), settled: firstReads.settle(model.curve(), keys.length) };
}

test('a short look at uniform reads gives the curve of the long run', () => {
  const { measured, settled } = curvesOf(zipf(20_000, 0, 30_000));
  for (const size of [4000, 8000, 12_000])
    expect(missRatioAt(settled, size)).toBeCloseTo(1 - size / 20_000, 1);
  expect(missRatioAt(measured, 12_000)).toBeGreaterThan(0.5);
  expect(missRatioAt(settled, 20_000)).toBeLessThan(missRatioAt(settled, 16_000) - 0.03);
});

test('a scan among a few hot keys is promised nothing', () => {
  const { settled } = curvesOf(range(40_000).map((step) => (step % 2 ? step : -(step % 100))));
  expect(missRatioAt(settled, 1000)).toBeCloseTo(0.5, 1);
  expect(missRatioAt(settled, 40_000)).toBe(missRatioAt(settled, 1000));
});

function shiftsIn(reads, missRatioOf) {
  const [detector, random] = [new ShiftDetector(), seededRandom(7)];
  return range(reads).filter((read) => detector.observe(random() < missRatioOf(read)));
}

test.each([
  [0.1, 0.5],
  [0.5, 0.1],
])('a step in the miss ratio from %f to %f is noticed once, and soon', (before, after) => {
  const shifts = shiftsIn(60_000, (read) => (read < 30_000 ? before : after));
  expect(shifts).toHaveLength(1);
  expect(shifts[0]).toBeGreaterThan(30_000);
  expect(shifts[0]).toBeLessThan(30_600);
});

test('neither a drift nor regular bursts are shifts', () => {
  expect(shiftsIn(100_000, (read) => 0.9 - read / 125_000)).toEqual([]);
  expect(shiftsIn(100_000, (read) => (read % 2000 < 700 ? 0.9 : 0.1))).toEqual([]);
});
