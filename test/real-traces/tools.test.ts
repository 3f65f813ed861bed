import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectPlanToHold, jsonOf } from '../tools/cli/command';
import { printLargest } from './figures';
import { folder } from './reference';

const noteError = printLargest('largest error of plan');

// The tables of the folder's README: file, ..., requests, distinct keys, footprint, and for the small
// samples, LRU misses by capacity.
const rows = (folder ? readFileSync(join(folder, 'README.md'), 'utf8') : '').matchAll(
  /^\| `(\S+)` \|.*?\| ([\d,]+) \| ([\d,]+) \| ([\d,]+|no sizes) \|(.*)$/gm,
);
const files = [...rows].map(([, file, ...cells]) => ({
  file,
  counts: cells.slice(0, 3).map((cell) => Number(cell.replaceAll(',', '')) || 0),
  misses: [...cells[3].matchAll(/(\d+): (\d+)/g)].map((pair) => pair.slice(1).map(Number)),
}));

describe.skipIf(!folder)('the tools', () => {
  test('find all twelve files', () => expect(files).toHaveLength(12));

  test.for(files)('count $file exactly', ({ file, counts, misses }) => {
    const sizes = misses.flatMap(([capacity]) => ['--at', String(capacity)]);
    const [{ requests, distinctKeys, footprint, curve }] = jsonOf(
      'mrc',
      join(folder, file),
      '--entries',
      '--exact',
      ...sizes,
    ).tenants;
    expect([requests, distinctKeys, footprint]).toEqual(counts);
    expect(
      misses.map((_, at) => [curve[at].size, Math.round(curve[at].missRatio * requests)]),
    ).toEqual(misses);
  });

  test.for([
    [['P3.lis.gz'], '--budget', '96MiB'],
    [['orm-busy.i32be.gz'], '--hit-rate', '96%'],
    [['cloudPhysicsIO.csv.gz'], '--budget', '800MiB'],
    [
      ['OLTP.lis.gz', 'web07.i32be.gz', 'sprite.txt.gz'],
      '--budget',
      '24MiB',
      '--miss-cost',
      'web07=10',
    ],
  ] as const)('plan %s to within 0.02', ([traces, ...flags]) => {
    const { error } = expectPlanToHold(
      traces.map((name) => join(folder, name)),
      ...flags,
    );
    console.log(`${traces}: largest error ${error.toFixed(4)}`);
    noteError(error);
  });
});
