import { describe, expect, test } from 'vitest';
import { range } from '../support/caches';
import { bestStaticCost, runMix } from '../support/mixes';
import { loop } from '../support/workloads';
import { printFigure } from './figures';
import { folder, keysOf } from './reference';

const MILLION = 1_000_000;
const SOURCES = {
  oltp: () => keysOf('OLTP.lis.gz'),
  orm: async () => (await keysOf('orm-busy.i32be.gz')).slice(0, 2 * MILLION),
  p3: async () => (await keysOf('P3.lis.gz')).slice(0, 1.5 * MILLION),
  growingOrm: async () => (await keysOf('orm-busy.i32be.gz')).slice(0, MILLION),
  web: () => keysOf('web07.i32be.gz'),
  sprite: () => keysOf('sprite.txt.gz'),
  scan: () => range(MILLION),
  cliff: () => loop(50_000, MILLION),
};

// The mixes share their traces, so each is run alone only once at each size.
const loaded = new Map();
async function keysFor(name) {
  if (!loaded.has(name)) loaded.set(name, await SOURCES[name]());
  return loaded.get(name);
}

describe.skipIf(!folder)('the optimal strategy', () => {
  test.for([
    // With equal costs, free competition is as good as the best static split here.
    { mix: { oltp: 1, orm: 1, p3: 1 }, saves: -0.02 },
    { mix: { oltp: 0.2, orm: 2, p3: 0.2 } },
    { mix: { oltp: 2, orm: 0.2, web: 0.5, sprite: 1 } },
    { mix: { oltp: 1, growingOrm: 5 }, saves: 0.1 },
    { mix: { oltp: 5, growingOrm: 1 } },
    { mix: { oltp: 1, scan: 1 } },
    { mix: { oltp: 1, cliff: 1 } },
    { mix: { cliff: 2, oltp: 0.2, scan: 0.2 }, saves: 0.4 },
  ])('nears the best static split of $mix', async ({ mix, saves = 0 }) => {
    const members = [];
    for (const [name, missCost] of Object.entries(mix))
      members.push({ keys: await keysFor(name), missCost });
    const { cost, entries } = runMix(members, {});
    const ofStatic = cost / bestStaticCost(members, entries);
    const ofNone = cost / runMix(members, { partition: 'none' }).cost;
    printFigure(
      `tenants ${JSON.stringify(mix)}`,
      ofStatic,
      'of the best static,',
      ofNone,
      'of none',
    );
    expect(ofStatic).toBeLessThanOrEqual(1.03);
    expect(ofNone).toBeLessThanOrEqual(1 - saves);
  });
});
