import { CurveModel, missRatioAt } from 'tiercache/model';
import { describe, expect, test } from 'vitest';
import { range } from '../support/caches';
import { missRatio } from '../support/workloads';
import { printLargest } from './figures';
import { folder, keysOf, longCells } from './reference';

const noteError = {
  'reuse-distance': printLargest('mean error of reuse distances'),
  aet: printLargest('mean error of AET'),
  krr: printLargest('largest error of KRR'),
};

async function curveOf(trace, options) {
  const model = new CurveModel(options);
  for (const key of await keysOf(trace)) model.read(key);
  return model.curve();
}

describe.skipIf(!folder).each([...new Set(longCells.map(({ trace }) => trace))])('%s', (trace) => {
  const own = longCells.filter((cell) => cell.trace === trace);

  test('sampled curves are within 0.01 of exact LRU', async () => {
    const exact = await curveOf(trace, { maxKeys: 1e6 });
    for (const { entries, lru } of own) expect(missRatioAt(exact, entries)).toBeCloseTo(lru, 3);

    const { distinct } = own[0];
    const sizes = range(100).map((step) => (distinct * (step + 1)) / 100);
    for (const method of ['reuse-distance', 'aet']) {
      const sampled = await curveOf(trace, {
        method,
        maxKeys: Math.max(8192, Math.ceil(distinct / 100)),
      });
      const errors = sizes.map((size) =>
        Math.abs(missRatioAt(sampled, size) - missRatioAt(exact, size)),
      );
      const mean = errors.reduce((sum, error) => sum + error) / errors.length;
      console.log(`${trace} ${method}: mean error ${mean.toFixed(4)}`);
      noteError[method](mean);
      expect(mean).toBeLessThanOrEqual(0.01);
    }
  });

  test.each([1, 5, 16])("KRR is within 0.015 of the engine's %i-LRU", async (samples) => {
    const curve = await curveOf(trace, { method: 'krr', samples });
    const keys = await keysOf(trace);
    const errors = own.map(({ entries }) =>
      Math.abs(
        missRatioAt(curve, entries) -
          missRatio(keys, { maxEntries: entries, policy: { name: 'lru', samples } }),
      ),
    );
    console.log(`${trace} K=${samples}: largest error ${Math.max(...errors).toFixed(4)}`);
    noteError.krr(Math.max(...errors));
    expect(Math.max(...errors)).toBeLessThanOrEqual(0.015);
  });
});
