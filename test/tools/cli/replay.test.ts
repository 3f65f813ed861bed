import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { save } from '../../traces/support';
import { CLI, jsonOf, replay, tiercache } from './command';

const twice = (count, first = 0n) =>
  Array.from({ length: 2 * count }, (_, index) => first + BigInt(index % count)).join('\n');

const loop = save(twice(40_000), 'loop');

test('a miss inserts', () => {
  expect(replay(save('1\n2\n1\n3\n1\n'))).toMatchObject({ requests: 5, misses: 3, missRatio: 0.6 });
});

test('with no sizes, both tiers serve hits', () => {
  const { fast, slow, misses, requests, demotions } = replay(loop);
  expect(Math.min(fast.hits, slow.hits, demotions)).toBeGreaterThan(0);
  expect(fast.hits + slow.hits + misses).toBe(requests);
  expect(slow.hitRatio).toBe(slow.hits / requests);
});

test('lists of policies and sizes give one table, or an array', () => {
  const flags = [save(twice(500), 'short'), '--policy', 'lru,mru', '--entries', '16,500'];
  const runs = replay(...flags).map(({ policy, maxEntries, misses }) => [
    policy,
    maxEntries,
    misses,
  ]);
  expect(runs).toEqual([
    ['lru', 16, 1000],
    ['mru', 16, 984],
    ['lru', 500, 500],
    ['mru', 500, 500],
  ]);
  expect(tiercache('replay', ...flags).stdout).toMatch(
    /lru +mru\n +16 .* 1\.0000 +0\.9840\n +500 .* 0\.5000 +0\.5000\n/,
  );
});

test('--entries caps the entries', () => {
  const { fast, slow, misses, evictions } = replay(loop, '--entries', '100');
  expect(fast.entries + slow.entries).toBe(100);
  expect(evictions).toBe(misses - 100);
});

test.each([
  [400_000, []],
  [20_000, ['--value-size', '2KiB']],
  [3, ['--value-size', '5MiB']],
])('with --entries %i %j, bytes are never the limit', (count, flags) => {
  const longKeys = save(twice(count, 10n ** 19n));
  const report = replay(longKeys, '--entries', String(count), ...flags);
  expect(report).toMatchObject({ misses: count, evictions: 0 });
});

test('--fast alone gives one tier', () => {
  expect(replay(loop, '--fast', '5MiB')).toMatchObject({ fast: { capacity: 5 << 20 }, slow: null });
});

test('--placement decides the promotions', () => {
  expect(replay(loop, '--placement', 'demote-only').promotions).toBe(0);
  expect(replay(loop, '--placement', 'naive').promotions).toBeGreaterThan(0);
});

test('more --samples come closer to true LRU, which a loop defeats', () => {
  const missesAt = (samples) => replay(loop, '--entries', '30000', '--samples', samples).misses;
  expect(missesAt('32')).toBeGreaterThan(missesAt('1'));
});

test('every run gives the same figures', () => {
  expect(replay(loop, '--entries', '30000')).toEqual(replay(loop, '--entries', '30000'));
});

test('the report for people has the same figures', () => {
  const { stdout } = tiercache('replay', save('1\n2\n1\n3\n1\n'));
  expect(stdout).toMatch(/Requests +5\nFast hits +2 +40\.0%.*\nSlow hits +0 .*\nMisses +3 +60\.0%/);
});

test('operations, counts, lifetimes, sizes and tenants are used, unless it is told not to', () => {
  const rows = [
    '0,a,set,1,9,10,x',
    '1,a,get,5,9,0,x',
    '2,a,get,1,9,0,y',
    '11,a,get,1,9,0,x',
    '12,a,delete,1,0,0,x',
    '13,a,get,1,9,0,x',
    '14,b,get,2,99000000,0,x',
  ];
  const trace = save(`time,key,op,count,size,ttl,tenant\n${rows.join('\n')}`);
  expect(replay(trace)).toMatchObject({
    requests: 12,
    reads: 10,
    misses: 5,
    tooLarge: 1,
    tenants: [
      { name: 'x', misses: 4 },
      { name: 'y', misses: 1 },
    ],
  });
  expect(replay(trace, '--lookups')).toMatchObject({ requests: 7, misses: 2 });
  expect(jsonOf('mrc', trace, '--at', '1GiB').tenants[0]).toMatchObject({
    reads: 9,
    distinctKeys: 2,
    curve: [{ missRatio: 3 / 9 }],
  });
});

test('standard input is read', () => {
  const input = gzipSync('1\n2\n1\n');
  const output = execFileSync(process.execPath, [`${CLI}/main.js`, 'replay', '-', '--json'], {
    input,
  });
  expect(JSON.parse(String(output))).toMatchObject({ requests: 3, misses: 2 });
});
