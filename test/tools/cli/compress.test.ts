import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Registry } from 'prom-client';
import { registerMetrics } from 'tiercache/prometheus';
import { expect, onTestFinished, test } from 'vitest';
import { MIB, fill, noise, openCache, range } from '../../support/caches';
import { save } from '../../traces/support';
import { CLI, expectPlanToHold, replay, tiercache } from './command';

function trace(name, seed) {
  const picks = noise(80_000, seed);
  return save(
    range(20_000)
      .map((at) => `k${picks.readUInt32LE(4 * at) % 4000}\n`)
      .join(''),
    name,
  );
}

const SIZE = ['--value-size', '4000'];

test('replay gives a compressing tier the stated ratio, whatever its filler would shrink by', () => {
  const flags = [trace('a.txt', 1), ...SIZE, '--fast', '4MiB', '--slow'];
  const compressed = replay(...flags, '4MiB', '--compress');
  expect(compressed).toMatchObject({ compressRatio: 2, slow: { capacity: 4 * MIB } });
  expect(compressed.missRatio).toBeCloseTo(replay(...flags, '8MiB').missRatio, 1);
  expect(
    tiercache('replay', ...flags, '4MiB', '--compress-ratio', '3', '--compress').stdout,
  ).toContain('assumed to shrink 3×');
});

test('a plan with compression counts real bytes, and holds when replayed', () => {
  const traces = [trace('a.txt', 1), trace('b.txt', 2)];
  const plan = expectPlanToHold(
    traces,
    ...SIZE,
    '--budget',
    '14MiB',
    '--fast-hits',
    '0.3',
    '--compress-ratio',
    '3',
  );
  expect(plan.fast + plan.slow).toBe(14 * MIB);
  expect((plan.tenants[0].budget + plan.tenants[1].budget) / MIB).toBeCloseTo(14, 0);
  expect(plan.hitRatio).toBeGreaterThan(0.55);
  expect(plan.code).toContain('compress: true');
});

test('--compress needs a slow tier', () => {
  for (const command of [
    ['replay', trace('a.txt', 1), '--fast', '4MiB'],
    ['serve', 'unused', '--port', '0'],
  ])
    expect(tiercache(...command, '--compress').stderr).toContain('--compress needs --slow');
});

test('serve makes a compressing cache, whose ratio top and Prometheus show', async () => {
  const name = `compress-${process.pid}`;
  const flags = ['--port', '0', '--fast', '4MiB', '--slow', '8MiB', '--compress'];
  const server = spawn(process.execPath, [join(CLI, 'main.js'), 'serve', name, ...flags]);
  onTestFinished(() => void server.kill());
  await once(server.stdout, 'data');
  const cache = openCache({ name });
  fill(cache, { count: 10_000, bytes: 1000 });
  expect(tiercache('top', name, '--count', '1', '--interval', '0.05').stdout).toMatch(
    /Compression: ([2-9]|\d\d+)\.\d\d×/,
  );
  const registry = new Registry();
  registerMetrics(cache, registry);
  expect((await registry.metrics()).match(/^tiercache_uncompressed_bytes\S+/gm)).toEqual([
    'tiercache_uncompressed_bytes{tier="slow"}',
  ]);
});
