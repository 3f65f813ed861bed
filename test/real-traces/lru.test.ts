import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { replay } from '../tools/cli/command';
import { folder, lruRows } from './reference';

describe.skipIf(!folder)('replay', () => {
  test.for(lruRows)('$trace at $entries entries is within 0.01 of true LRU', (row) => {
    const flags = ['--entries', String(row.entries), '--policy', 'lru', '--samples', '16'];
    const report = replay(join(folder, row.trace), ...flags);
    expect(report.requests).toBe(row.requests);
    expect(Math.abs(report.missRatio - row.lru)).toBeLessThanOrEqual(0.01);
  });

  test('with no flags, OLTP runs through both tiers', () => {
    const { fast, slow, promotions, demotions } = replay(join(folder, 'OLTP.lis.gz'));
    expect(Math.min(fast.hits, slow.hits, promotions, demotions)).toBeGreaterThan(0);
  });
});
