import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loop } from '../../support/workloads';
import { folder, save } from '../traces/support';
import { tiercache } from './command';

test('the tiers suite gives tables, JSON and charts for YCSB and a trace', () => {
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
  ]);
  expect(tables[0].rows.map(([name, , , fast, slow]) => [name, fast + slow])).toEqual(
    ['all-fast', 'tiered', 'naive', 'all-slow'].map((name) => [name, 100]),
  );
  expect(readFileSync(page, 'utf8')).toContain('<th>&#60;b&#62;.txt</th>');
});

test('the curves suite finds the command that it times', () => {
  const { status, stdout, stderr } = tiercache('bench', 'curves', '--scale', '0.001', '--json');
  expect(status, stderr).toBe(0);
  expect(JSON.parse(stdout).results[0].tables[0].rows.length).toBeGreaterThan(0);
});
