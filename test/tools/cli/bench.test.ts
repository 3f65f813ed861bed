import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { lacksProc } from '../../support/systems';
import { until } from '../../support/time';
import { loop } from '../../support/workloads';
import { folder, save } from '../traces/support';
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
    const [{ notes, tables }] = JSON.parse(stdout).results;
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
      ['all-fast', 'tiered', 'naive', 'all-slow'].map((name) => [name, 100]),
    );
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

test.skipIf(lacksRelay)('set-ups take turns, and all the others are frozen meanwhile', () => {
  const { stdout, stderr, turns } = relay('turns', '');
  expect(stdout, stderr).toBe('a,b\n');
  expect(turns.map(([, id, awake]) => id + awake).join(' ')).toBe('a0 b0 a0 b0 a0 b0');
});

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
  expect(tables.map(({ header }) => header[0])).toEqual(['Step', 'Zipf 0.99 reverses', 'Scan']);
  // At this scale every key fits the fast tier.
  for (const { rows } of tables)
    expect(rows).toEqual(
      ['auto', 'reuse-time', 'naive', 'demote-only'].map((name) => [
        name,
        ...Array(8).fill(100),
        0,
        0,
      ]),
    );
});

test('the curves suite finds the command that it times', () => {
  const { status, stdout, stderr } = tiercache('bench', 'curves', '--scale', '0.001', '--json');
  expect(status, stderr).toBe(0);
  expect(JSON.parse(stdout).results[0].tables[0].rows.length).toBeGreaterThan(0);
});
