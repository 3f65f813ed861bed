import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { speedOf, timeTurns } from '../../../dist/bench/harness/pairs.js';
import { MOVE_COST, boundPlacement } from '../../../dist/bench/oracle.js';
import { seededRandom } from '../../../dist/bench/workload/random.js';
import { lacksProc } from '../../support/systems';
import { until } from '../../support/time';
import { loop } from '../../support/workloads';
import { folder, save } from '../../traces/support';
import { tiercache } from './command';

const lacksRelay = lacksProc('benchmarks whose set-ups take turns');

test.skipIf(lacksRelay)(
  'the tiers suite gives tables, JSON and charts for YCSB and a trace',
  () => {
    const [trace, page] = [save(loop(500, 5000).join('\n'), '<b>.txt'), `${folder}/bench.html`];
    const { status, stdout, stderr } = tiercache(
      'bench',
      'tiers',
      '--scale',
      '0.001',
      '--trace',
      trace,
      '--json',
      '--html',
      page,
    );
    expect(status, stderr).toBe(0);
    const [{ notes, tables: all }] = JSON.parse(stdout).results;
    const tables = all.filter(({ header }) => header[0] !== 'Memory');
    expect(notes.join('\n')).toMatch(/^EMULATED|^Real nodes/m);
    expect(tables.map(({ header }) => header[0])).toEqual([
      '<b>.txt',
      ...[...'ABCDEF'].map((name) => `YCSB ${name}`),
      'Tiered',
    ]);
    const summary = Object.fromEntries(tables.at(-1).rows.map(([name, share]) => [name, share]));
    const shares = tables.slice(1, -1).map(({ rows }) => rows[1][2]);
    expect(summary['Traces, mean']).toBe(tables[0].rows[1][2]);
    expect(summary['YCSB, lowest']).toBe(Math.min(...shares));
    expect(summary['YCSB, mean']).toBeCloseTo(shares.reduce((sum, share) => sum + share) / 6, 0);
    expect(tables[0].rows.map(([name, , , fast, slow]) => [name, fast + slow])).toEqual(
      [
        'all-fast',
        'tiered',
        'naive',
        'all-slow',
        expect.stringMatching(/^(control|interleaved)$/),
        'twin',
      ].map((name) => [name, 100]),
    );
    expect(tables[0].rows[3].slice(3, 5)).toEqual([0, 100]);
    expect(tables[0].rows[0].slice(9, 12)).toEqual(['100.0% to 100.0%', 100, '100.0% to 100.0%']);
    expect(readFileSync(page, 'utf8')).toContain('<th>&#60;b&#62;.txt</th>');
  },
);

// Each runner logs its turns, and how many of the others were not frozen during each.
function relay(name, ending) {
  const log = save('', `${name}.log`);
  const file = save(
    `const fs = require('node:fs');
    const { endTurn, runRelay } = require(${JSON.stringify(`${process.cwd()}/dist/bench/harness/relay.js`)});
    const log = ${JSON.stringify(log)};
    exports.runner = function runner(id) {
      for (let turn = 0; turn < 3; turn++) {
        const pids = fs.readFileSync(log, 'utf8').match(/^\\d+/gm) ?? [];
        const awake = pids.filter((pid) => pid != process.pid && !fs.readFileSync('/proc/' + pid + '/stat', 'utf8').includes(') T '));
        fs.appendFileSync(log, [process.pid, id, awake.length].join(' ') + '\\n');
        if (id === 'b' && turn === 1) { ${ending} }
        endTurn();
      }
      return id;
    };
    if (require.main === module) runRelay(__filename, exports.runner, ['a', 'b']).then((ids) => console.log(ids.join()));`,
    `${name}.cjs`,
  );
  const result = spawnSync(process.execPath, [file], { encoding: 'utf8' });
  const turns = readFileSync(log, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(' '));
  return { ...result, turns };
}

function isAlive(pid) {
  try {
    return !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z ');
  } catch {
    return false;
  }
}

test.skipIf(lacksRelay)(
  'set-ups take turns in rotating order, and all the others are frozen meanwhile',
  () => {
    const { stdout, stderr, turns } = relay('turns', '');
    expect(stdout, stderr).toBe('a,b\n');
    expect(turns.map(([, id, awake]) => id + awake).join(' ')).toBe('a0 b0 a0 b0 b0 a0');
  },
);

test.skipIf(lacksRelay).each([
  ['fails', 'process.exit(1);'],
  ['loses its parent', "process.kill(process.ppid, 'SIGKILL');"],
])('no process is left frozen when a set-up %s', async (name, ending) => {
  const { status, turns } = relay(name, ending);
  expect(status).not.toBe(0);
  expect(turns).toHaveLength(4);
  await until(() => expect(turns.filter(([pid]) => isAlive(pid))).toEqual([]));
});

test('the shift suite counts each request once, and none of the scan', () => {
  const { status, stdout, stderr } = tiercache('bench', 'shift', '--scale', '0.001', '--json');
  expect(status, stderr).toBe(0);
  const [{ tables }] = JSON.parse(stdout).results;
  expect(tables.pop().rows.at(-1)).toEqual(['Worst', 0, 0, 0, 0]);
  expect(tables.map(({ header }) => header[0])).toEqual(['Step', 'Zipf 0.99 reverses', 'Scan']);
  // At this scale every key fits the fast tier.
  for (const { rows } of tables)
    expect(rows).toEqual(
      ['auto', 'reuse-time', 'naive', 'demote-only'].map((name) => [
        name,
        ...Array(8).fill(100),
        0,
        0,
        '100.0% to 100.0%',
      ]),
    );
});

test('a stall shows in the ratio of total times, and drift in neither ratio', () => {
  expect(speedOf([2, 4, 6, 8, 130], [1, 2, 3, 4, 5])).toEqual({
    lowerQuartile: 0.5,
    median: 0.5,
    upperQuartile: 0.5,
    overall: 0.1,
  });
});

test('subjects in one process take turns in rotating order', () => {
  const log = [];
  timeTurns(
    [...'abc'].map((name) => (turn) => log.push(name + turn)),
    3,
  );
  expect(log.join(' ')).toBe('a0 b0 c0 b1 c1 a1 c2 a2 b2');
});

// With room for one key. A state is the key that is fast, or -1.
function cheapestPlan(ids, keys, from) {
  const states = Array.from({ length: keys + 1 }, (_, at) => at - 1);
  let costs = states.map(() => 0);
  for (let at = from; at < ids.length; at++) {
    const isStored = (key) => ids.subarray(0, at).includes(key);
    const moves = (old, next) => (old === next ? 0 : Number(old >= 0) + Number(isStored(next)));
    costs = states.map(
      (next) =>
        Math.min(...states.map((old) => costs[old + 1] + MOVE_COST * moves(old, next))) +
        Number(isStored(ids[at]) && next !== ids[at]),
    );
  }
  return Math.min(...costs);
}

test("the oracle's bound is close to the cheapest plan, and never above it", () => {
  const random = seededRandom(1);
  let [bounds, cheapest] = [0, 0];
  for (let trial = 0; trial < 20; trial++) {
    const ids = new Int32Array(120).map((_, at) => (random() < 0.7 ? at / 30 : random() * 4));
    const { cost } = boundPlacement(ids, 4, [20, ids.length], 1);
    const exact = cheapestPlan(ids, 4, 20);
    expect(cost).toBeLessThanOrEqual(exact + 1e-9);
    bounds += cost;
    cheapest += exact;
  }
  expect(bounds / cheapest).toBeGreaterThan(0.8);
});

test('on a trace, no placement costs less than the oracle', () => {
  const trace = save(loop(20_000, 80_000).join('\n'), 'loop.txt');
  const { status, stdout, stderr } = tiercache('bench', 'placement', '--trace', trace, '--json');
  expect(status, stderr).toBe(0);
  const [{ rows }] = JSON.parse(stdout).results[0].tables;
  expect(rows.at(-1)[0]).toBe('oracle');
  for (const [, , fastHits, slowHits, , , ofOracle] of rows) {
    expect(fastHits + slowHits / 10).toBeCloseTo(100, 0);
    expect(ofOracle).toBeGreaterThanOrEqual(1);
  }
});

test('the latency suite reads its entries from slow memory', () => {
  const { status, stdout, stderr } = tiercache(
    'bench',
    'latency',
    '--scale',
    '0.001',
    '--repeats',
    '1',
    '--json',
  );
  expect(status, stderr).toBe(0);
  const [{ rows }] = JSON.parse(stdout).results[0].tables;
  expect(rows).toHaveLength(6);
  for (const [, , inSlowMemory] of rows) expect(inSlowMemory).toBeGreaterThan(95);
});

test('the tenants suite gives each figure within its spread', () => {
  const { status, stdout, stderr } = tiercache(
    'bench',
    'tenants',
    '--scale',
    '0.001',
    '--repeats',
    '2',
    '--json',
  );
  expect(status, stderr).toBe(0);
  const [{ rows }] = JSON.parse(stdout).results[0].tables;
  expect(rows).toHaveLength(6);
  for (const [, value, spread] of rows) {
    const [lowest, highest] = spread.replaceAll(',', '').split(' to ').map(Number);
    expect(value).toBeGreaterThanOrEqual(lowest);
    expect(value).toBeLessThanOrEqual(highest);
  }
});

test('the curves suite finds the command that it times', () => {
  const { status, stdout, stderr } = tiercache(
    'bench',
    'curves',
    '--scale',
    '0.001',
    '--repeats',
    '2',
    '--json',
  );
  expect(status, stderr).toBe(0);
  expect(JSON.parse(stdout).results[0].tables[0].rows.length).toBeGreaterThan(0);
});
