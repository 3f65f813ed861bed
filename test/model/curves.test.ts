import fc from 'fast-check';
import { CurveModel, mergeCurves, missRatioAt } from 'tiercache/model';
import { expect, test } from 'vitest';
import { thinCurve } from '../../dist/model/curve.js';
import { range } from '../support/caches';
import { expectRefusal } from '../support/errors';
import { loop, zipf } from '../support/workloads';

function modelOf(keys, options = {}, bytes = 1) {
  const model = new CurveModel(options);
  for (const key of keys) model.read(key, bytes);
  return model;
}

test('reuse distances agree with a plain LRU stack, with sizes, writes and deletes', () => {
  const steps = fc.array(fc.tuple(fc.constantFrom('read', 'read', 'write', 'delete'), fc.nat(25)), {
    minLength: 1,
    maxLength: 600,
    size: 'max',
  });
  const property = fc.property(steps, (operations) => {
    const model = new CurveModel();
    const distances = [];
    let stack = [];
    for (const [operation, key] of operations) {
      model[operation](key, key + 1);
      const depth = stack.indexOf(key);
      if (operation === 'read')
        distances.push(
          depth < 0 ? Infinity : stack.slice(0, depth + 1).reduce((sum, one) => sum + one + 1, 0),
        );
      stack = [...(operation === 'delete' ? [] : [key]), ...stack.filter((one) => one !== key)];
    }
    fc.pre(distances.length > 0);
    for (const size of [1, 10, 50, 150, 400]) {
      const expected = distances.filter((distance) => distance > size).length / distances.length;
      expect(missRatioAt(model.curve(), size)).toBeCloseTo(expected, 9);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 60 });
});

// Wang 2024, 2.2.2: six keys, twice over.
test.each(['reuse-distance', 'aet'])(
  '%s: a loop of six misses always in five, and once in six',
  (method) => {
    const curve = modelOf('abcdefabcdef', { method }).curve();
    expect([missRatioAt(curve, 5), missRatioAt(curve, 6)]).toEqual([1, 0.5]);
  },
);

test('with fewer samples, K-LRU keeps more of a loop', () => {
  const at = (samples) =>
    missRatioAt(modelOf(loop(1200, 60_000), { method: 'krr', samples }).curve(), 1000);
  // Random eviction settles where m = 1 - exp(-1.2 m).
  expect(at(1)).toBeCloseTo(0.33, 1);
  expect(at(5)).toBeGreaterThan(at(1) + 0.2);
  expect(at(16)).toBeGreaterThan(0.9);
});

test.each(['reuse-distance', 'aet', 'krr'])(
  '%s counts bytes, and frees those of deleted keys',
  (method) => {
    const model = new CurveModel({ method });
    for (const step of range(40_000)) {
      model.read(step % 100, 1000);
      model.write(`brief:${step}`, 5000);
      model.delete(`brief:${step}`);
    }
    expect(missRatioAt(model.curve(), 50_000)).toBeGreaterThan(0.9);
    expect(missRatioAt(model.curve(), 125_000)).toBeLessThan(0.02);
  },
);

test.each(['reuse-distance', 'aet', 'krr'])(
  '%s stays near the exact curve with few keys',
  (method) => {
    const keys = zipf(30_000, 0.8, 200_000);
    const exact = modelOf(keys, { maxKeys: 1e5 }).curve();
    const sampled = modelOf(keys, { method, maxKeys: 2000 });
    expect(sampled.distinctKeys * sampled.rate).toBeLessThanOrEqual(2001);
    for (const size of [2000, 8000, 20_000]) {
      expect(Math.abs(missRatioAt(sampled.curve(), size) - missRatioAt(exact, size))).toBeLessThan(
        0.04,
      );
    }
  },
);

test('an aged curve follows the new workload', () => {
  const model = modelOf(loop(100, 50_000));
  model.age(0.001);
  for (const key of loop(1000, 20_000)) model.read(key);
  expect(missRatioAt(model.curve(), 500)).toBeGreaterThan(0.98);
});

test('a merged curve is the lowest at each size', () => {
  const line = (from, to) => [
    { bytes: 0, missRatio: from },
    { bytes: 10, missRatio: to },
  ];
  expect(mergeCurves([line(1, 0), line(0.5, 0.4)])).toEqual(line(0.5, 0));
});

test('a thinned curve keeps its cliff', () => {
  const curve = range(5000).map((bytes) => ({
    bytes,
    missRatio: (bytes < 3333 ? 1 : 0.2) - bytes / 1e5,
  }));
  const thin = thinCurve(curve, 100);
  expect(thin.length).toBeLessThanOrEqual(100);
  for (const size of [3332, 3333]) expect(missRatioAt(thin, size)).toBe(missRatioAt(curve, size));
});

test('bad input is refused', () => {
  expectRefusal(() => new CurveModel({ rate: 0 }), 'INVALID_OPTION', RangeError);
  expectRefusal(() => new CurveModel().read('key', NaN), 'INVALID_ARGUMENT', TypeError);
  expectRefusal(() => new CurveModel().read(2 ** 60), 'INVALID_ARGUMENT', TypeError);
});
