import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { describe, expect, test } from 'vitest';
import { MIB, openCache, range } from '../support/caches';
import { uniqueName } from '../support/processes';
import { missRatio, seededRandom, zipf } from '../support/workloads';
import { printFigure } from './figures';
import { cells, folder, keysOf, simulatedRatios } from './reference';

const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;

// A tier has a minimum size, so in a small cell the values grow until a fifth of them fill it.
function missRatioOnTwoTiers(keys, entries) {
  const valueBytes = Math.max(100, Math.floor((3.7 * MIB) / (entries / 5)) - 100);
  const fast = Math.max(4 * MIB, Math.round((entries / 5) * (valueBytes + 110)));
  const slow = 4 * MIB + entries * (valueBytes + 100) * 1.2;
  return missRatio(
    keys,
    { fast, slow, maxEntries: entries, background: true },
    'v'.repeat(valueBytes),
  );
}

describe.skipIf(!folder)('auto', () => {
  test('misses less than LIRS on the 28 cells, on one tier or two, and never much more than LRU', async () => {
    const [one, two] = [[], []];
    for (const { trace, entries } of cells) {
      const keys = await keysOf(trace);
      one.push(missRatio(keys, { maxEntries: entries }));
      two.push(missRatioOnTwoTiers(keys, entries));
    }
    const worst = Math.max(...cells.flatMap(({ lru }, at) => [one[at] - lru, two[at] - lru]));
    printFigure('mean miss ratio, auto', mean(one));
    printFigure('mean miss ratio, auto on two tiers', mean(two));
    for (const policy of ['LIRS', 'S3FIFO', 'ARC', 'WTinyLFU', 'LRU'])
      printFigure(`mean miss ratio, ${policy}`, mean(simulatedRatios(policy)));
    printFigure('auto above LRU, at most', worst);
    expect(cells).toHaveLength(28);
    expect(mean(one)).toBeLessThanOrEqual(0.366);
    expect(Math.abs(mean(two) - mean(one))).toBeLessThanOrEqual(0.005);
    expect(worst).toBeLessThanOrEqual(0.01);
  });

  test('misses as often in shards as in one piece', async () => {
    const differences = [];
    for (const { trace, entries } of cells.filter((cell) => cell.entries >= 8192)) {
      const keys = await keysOf(trace);
      const options = { fast: '1GiB', maxEntries: entries };
      differences.push(
        missRatio(keys, { ...options, name: uniqueName() }) - missRatio(keys, options),
      );
    }
    console.log(`sharded less whole: ${differences.map((one) => one.toFixed(4))}`);
    expect(mean(differences)).toBeLessThanOrEqual(0.002);
  });

  function cloudPhysics() {
    const text = gunzipSync(readFileSync(join(folder, 'cloudPhysicsIO.csv.gz'))).toString();
    const rows = text
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(','));
    return rows.map((row) => [row[4], Number(row[3])]);
  }

  function heavyTailed(seed) {
    const random = seededRandom(4 + seed);
    const sizes = range(200_000).map(() => Math.min(MIB, Math.ceil(200 / random() ** (1 / 1.1))));
    return zipf(200_000, 0.9, 1_000_000, seed).map((id) => [String(id), sizes[id]]);
  }

  // lru-cache is charged for the values alone; tiercache for keys, index and history too.
  function missRatiosOf(requests, mebibytes) {
    const bytes = Buffer.alloc(MIB);
    using ours = openCache({ fast: mebibytes * MIB });
    const peer = new LRUCache({ maxSize: mebibytes * MIB });
    let peerMisses = 0;
    for (const [key, size] of requests) {
      if (ours.getInto(key, bytes) < 0) ours.set(key, bytes.subarray(0, size));
      if (peer.get(key) !== undefined) continue;
      peer.set(key, true, { size });
      peerMisses++;
    }
    return {
      tiercache: ours.stats().misses / requests.length,
      'lru-cache': peerMisses / requests.length,
    };
  }

  test.for([
    [cloudPhysics, 100],
    [cloudPhysics, 200],
    [cloudPhysics, 400],
    [cloudPhysics, 1000],
    [heavyTailed, 8],
    [heavyTailed, 32],
    [heavyTailed, 96],
  ] as const)('misses less than lru-cache with mixed sizes, case %#', ([workload, mebibytes]) => {
    const seeds = workload === heavyTailed ? [1, 2, 3] : [1];
    const runs = seeds.map((seed) => missRatiosOf(workload(seed), mebibytes));
    for (const name of ['tiercache', 'lru-cache']) {
      const ratios = runs.map((run) => run[name]);
      const spread =
        runs.length > 1 ? ['from', Math.min(...ratios), 'to', Math.max(...ratios)] : [];
      printFigure(`${workload.name} in ${mebibytes} MiB, ${name}`, mean(ratios), ...spread);
    }
    for (const run of runs) expect(run.tiercache).toBeLessThan(run['lru-cache']);
  });
});
