import { describe, expect, test } from 'vitest';
import { missRatio } from '../support/workloads';
import { printLargest } from './figures';
import { folder, keysOf, longCells } from './reference';

const noteDlru = printLargest('dlru above the best fixed sample size');
const noteAdaptive = printLargest('adaptive above the better of lru and lfu');

describe.skipIf(!folder)('on the long traces', () => {
  test.for(longCells)(
    'dlru and adaptive follow the best choice for $trace at $entries',
    async (cell) => {
      const keys = await keysOf(cell.trace);
      const ratio = (policy) => missRatio(keys, { maxEntries: cell.entries, policy });
      const fixed = [16, 10, 5, 2, 1].map((samples) => ratio({ name: 'lru', samples }));
      const dlru = ratio('dlru') - Math.min(...fixed);
      const adaptive = ratio('adaptive') - Math.min(fixed[0], ratio('lfu'));
      console.log(
        `${cell.trace} ${cell.entries}: dlru ${dlru.toFixed(4)}, adaptive ${adaptive.toFixed(4)}`,
      );
      noteDlru(dlru);
      noteAdaptive(adaptive);
      expect(dlru).toBeLessThanOrEqual(0.01);
      expect(adaptive).toBeLessThanOrEqual(0.02);
    },
  );
});
