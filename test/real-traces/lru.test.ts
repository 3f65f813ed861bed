// TIERCACHE_TRACES names a folder of public traces, with exact results in its reference.csv:
//   trace,requests,distinct,capacity_objects,policy,miss_ratio
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { replay } from '../cli/command';

const folder = process.env.TIERCACHE_TRACES;

function lruRows() {
  return readFileSync(join(folder, 'reference.csv'), 'utf8')
    .split(/\r?\n/)
    .map((line) => line.split(','))
    .filter((fields) => fields[4] === 'LRU');
}

if (!folder) {
  process.stderr.write('SKIPPED: real traces. Set TIERCACHE_TRACES to their folder.\n');
  test.skip('real traces');
} else {
  describe('lru with 16 samples', () => {
    test.for(lruRows())('$0 at $3 entries is within 0.01 of true LRU', (row) => {
      const [trace, requests, , entries, , missRatio] = row;
      const flags = ['--entries', entries, '--policy', 'lru', '--samples', '16'];
      const report = replay(join(folder, trace), ...flags);
      expect(report.requests).toBe(Number(requests));
      expect(Math.abs(report.missRatio - Number(missRatio))).toBeLessThanOrEqual(0.01);
    });
  });

  test('with no flags, OLTP runs through both tiers', () => {
    const { fast, slow, promotions, demotions } = replay(join(folder, 'OLTP.lis.gz'));
    expect(Math.min(fast.hits, slow.hits, promotions, demotions)).toBeGreaterThan(0);
  });
}
