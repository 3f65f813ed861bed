import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ratioCells, rotateRuns, speedOfRuns } from '../../../dist/bench/harness/runs.js';
import { lacksProc } from '../../support/systems';
import { until } from '../../support/time';
import { save } from '../../traces/support';
import { tiercache } from './command';

test('each run begins with another trial, and results come back by trial', () => {
  const orders = [];
  const results = rotateRuns([...'abc'], 4, (trials) => {
    orders.push(trials.join(''));
    return trials.map((name) => name + orders.length);
  });
  expect(orders).toEqual(['abc', 'bca', 'cab', 'abc']);
  expect(results.map((runs) => runs.join(''))).toEqual(['a1a2a3a4', 'b1b2b3b4', 'c1c2c3c4']);
});

test('a speed is the median of the runs, and its spread is the lowest and highest run', () => {
  const subject = [
    [2, 4, 94],
    [1, 1, 1],
    [40, 40, 40],
  ];
  const baseline = [
    [1, 2, 7],
    [3, 3, 3],
    [10, 10, 10],
  ];
  expect(ratioCells(speedOfRuns(subject, baseline))).toEqual(['0.50×', '0.25 to 3.00']);
  expect(ratioCells(speedOfRuns(subject, baseline, 'overall'))).toEqual(['0.25×', '0.10 to 3.00']);
});

function stateOf(pid) {
  try {
    return /\) (\w) /.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))[1];
  } catch {
    return 'gone';
  }
}

test.skipIf(lacksProc('benchmarks whose subjects take turns'))(
  'a server that a subject started ends when the benchmark is killed',
  async () => {
    const log = save('', 'server.pid');
    const file = save(
      `const { runsInRelay } = require(${JSON.stringify(`${process.cwd()}/dist/bench/harness/runs.js`)});
      exports.subject = function subject() {
        const server = require('node:child_process').spawn('sleep', ['300'], { stdio: 'ignore' });
        require('node:fs').writeFileSync(${JSON.stringify(log)}, String(server.pid));
        process.kill(process.ppid, 'SIGKILL');
        process.kill(process.pid, 'SIGSTOP');
      };
      if (require.main === module) runsInRelay(__filename, exports.subject, [0], 1);`,
      'killed.cjs',
    );
    expect(spawnSync(process.execPath, [file]).status).not.toBe(0);
    const pid = readFileSync(log, 'utf8');
    expect(pid).toMatch(/^\d+$/);
    await until(() => expect(['gone', 'Z']).toContain(stateOf(pid)));
  },
);

test('the speed suite times each call, and gives its ratio within its spread', () => {
  const flags = ['--scale', '0.001', '--repeats', '2', '--json'];
  const { status, stdout, stderr } = tiercache('bench', 'speed', ...flags);
  expect(status, stderr).toBe(0);
  const [{ header, rows }] = JSON.parse(stdout).results[0].tables;
  expect(header.slice(0, 5).join('|')).toBe(
    'Call|tiercache, ns|lru-cache, ns|Speed against lru-cache|Spread',
  );
  expect(rows).toHaveLength(4);
  for (const [, own, peer, speed, spread] of rows) {
    const [lowest, highest] = spread.split(' to ').map(Number);
    expect(Math.min(own, peer)).toBeGreaterThan(0);
    expect(speed).toBeGreaterThanOrEqual(lowest);
    expect(speed).toBeLessThanOrEqual(highest);
  }
});

test("the chart's bars start at zero, and are as long as their figures", () => {
  const columns = ['Entries held out', 'get, a second', 'set, a second'];
  const row = (name, figure, spread) => [name, ...columns.flatMap(() => [figure, spread])];
  const table = {
    header: ['Films', ...columns.flatMap((column) => [column, 'Spread'])],
    rows: [row('lru-cache', 4000, '3,000 to 5,000'), row('Redis', 1000, '1,000 to 1,000')],
  };
  const input = JSON.stringify({ results: [{ name: 'capacity', tables: [table] }] });
  const svg = execFileSync(process.execPath, ['scripts/chart.mjs'], { input, encoding: 'utf8' });
  const lengths = [...svg.matchAll(/d="M(\d+) \d+H([\d.]+)"/g)].map(([, from, to]) => to - from);
  expect(lengths.map((length) => length / lengths.at(-1))).toEqual([4, 4, 4, 1, 1, 1]);
});
