import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';

// Each worker stores a key of its own and a common one, hits once and misses once.
const shared = [
  'tiercache_entries{cache="shared",tier="fast"} 4',
  'tiercache_hits_total{cache="shared",tier="fast"} 3',
  'tiercache_sets_total{cache="shared"} 6',
  'tiercache_capacity_bytes{cache="shared",tier="fast"} 4194304',
  'tiercache_tenant_misses_total{cache="shared",tenant="pages"} 3',
  'tiercache_tenant_miss_cost_seconds{cache="shared",tenant="pages"} 0.25',
];
const privateOf = (workers) => [
  `tiercache_entries{cache="private",tier="fast"} ${2 * workers}`,
  `tiercache_hits_total{cache="private",tier="fast"} ${workers}`,
  `tiercache_capacity_bytes{cache="private",tier="fast"} ${4194304 * workers}`,
];

test.for(['shared', 'private', 'shared,private'])(
  'an AggregatorRegistry counts each cache once: %s',
  async (kinds) => {
    const script = join(import.meta.dirname, 'metrics-cluster.cjs');
    const { stdout } = await promisify(execFile)(process.execPath, [script, kinds], {
      timeout: 50_000,
    });
    const { together, own, afterLosses } = JSON.parse(stdout);
    const check = (text, workers) =>
      expect(text.split('\n')).toEqual(
        expect.arrayContaining([
          '# TYPE tiercache_hits_total counter',
          ...(kinds.includes('shared') ? shared : []),
          ...(kinds.includes('private') ? privateOf(workers) : []),
        ]),
      );
    for (const text of together) check(text, 3);
    for (const text of own) check(text, 1);
    check(afterLosses[0], 2);
    check(afterLosses[1], 1);
    if (kinds.includes('private'))
      expect(together[0]).toContain('miss_cost_seconds{cache="private",tenant="pages"} 0.5\n');
  },
);
