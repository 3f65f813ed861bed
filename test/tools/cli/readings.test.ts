import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../../support/caches';
import { save } from '../../traces/support';
import { CLI, jsonOf, tiercache } from './command';

test.each([['mrc', '--value-size', '256'], ['replay'], ['plan', '--budget', '4MiB']])(
  '%s says how it read a file, on standard error and in the JSON',
  (...command) => {
    const trace = save('id,weight,\u001b[2J\na,5,x\n');
    const { stdout, stderr } = tiercache(...command, trace, '--key-column', 'id', '--json');
    expect(stderr).toMatch(
      /as csv \(detected\)\n.*id \(as key\)\n.*Ignored: weight, \\u001b\[2J\n.*value takes 256 bytes/s,
    );
    expect(JSON.parse(stdout).readings).toMatchObject([
      { trace, format: 'csv', columns: { key: 'id' }, ignoredColumns: ['weight', '\u001b[2J'] },
    ]);
  },
);

test.each([
  ['key,op,size\nx,get,\nx,set,700\ny,get,0\ny,set,50\nx,set,9\n', 750],
  ['0,x,4,0,1,get,0\n0,x,4,700,1,set,0\n', 704],
])('the footprint has the size of a value that first missed, case %#', (content, footprint) => {
  expect(jsonOf('mrc', save(content)).tenants[0].footprint).toBe(footprint);
});

const row = fc.record({
  key: fc.nat(5),
  op: fc.constantFrom('get', 'get', 'get', 'set', 'delete'),
  size: fc.constantFrom(0, 40, 3000),
  count: fc.constantFrom(1, 1, 6),
  ttl: fc.constantFrom(0, 2, 20),
  step: fc.nat(3),
});

/** The share of reads that miss in a cache with room for everything. */
function missRatioOf(rows) {
  const deadlines = new Map();
  let [reads, misses] = [0, 0];
  for (const { key, op = 'get', count = 1, ttl = 0, time } of rows) {
    const isMiss = op === 'get' && !(deadlines.get(key) > time);
    if (op === 'get') reads += count;
    if (isMiss) misses++;
    if (op === 'delete') deadlines.delete(key);
    else if (isMiss || op === 'set') deadlines.set(key, ttl ? time + ttl : Infinity);
  }
  return misses / reads;
}

// Each file is a tenant, so one run of a command tries many files.
test('mrc, plan and replay agree on every file', () => {
  const file = fc.record({
    rows: fc.array(row, { maxLength: 40, size: 'max' }),
    columns: fc.subarray(['op', 'size', 'count', 'ttl']),
    isJson: fc.boolean(),
  });
  const files = fc.sample(file, { seed: 1, numRuns: 40 }).map(({ rows, columns, isJson }, at) => {
    const names = ['time', 'key', ...columns];
    const first = { key: 0, op: 'get', size: 40, count: 3, ttl: 0, step: 0 };
    let time = 0;
    const table = [first, ...rows].map((own) => {
      const timed = { ...own, time: (time += own.step) };
      return Object.fromEntries(names.map((name) => [name, timed[name]]));
    });
    const lines = isJson
      ? table.map((own) => JSON.stringify(own))
      : [names, ...table.map(Object.values)];
    return { path: save(lines.join('\n'), `f${at}`), name: `f${at}`, ratio: missRatioOf(table) };
  });
  const ratios = (ratioOf, ...command) => {
    const { tenants } = jsonOf(...command, ...files.map(({ path }) => path));
    return Object.fromEntries(tenants.map((tenant) => [tenant.name, ratioOf(tenant)]));
  };
  const expected = Object.fromEntries(
    files.map(({ name, ratio }) => [name, expect.closeTo(ratio, 6)]),
  );
  expect(ratios(({ curve }) => curve[0].missRatio, 'mrc', '--at', '64MiB')).toEqual(expected);
  expect(ratios(({ missRatio }) => missRatio, 'replay', '--fast', '64MiB')).toEqual(expected);
  expect(ratios(({ hitRatio }) => 1 - hitRatio, 'plan', '--budget', '64MiB')).toEqual(expected);
});

test('mrc draws the curves of 1,000 tenants in under 250 MB', () => {
  // Each tenant goes three times round 100 keys of a megabyte.
  const rows = range(300_000).map((at) => `${Math.floor(at / 1000) % 100},1000000,t${at % 1000}`);
  const report = save(
    "process.on('exit', () => console.error(process.resourceUsage().maxRSS))",
    'report.cjs',
  );
  const trace = save(`key,size,tenant\n${rows.join('\n')}`);
  const { stdout, stderr } = spawnSync(
    process.execPath,
    ['-r', report, `${CLI}/main.js`, 'mrc', trace, '--at', '95MB,105MB', '--csv'],
    { encoding: 'utf8' },
  );
  expect(stdout.match(/,95000000,1\.000000\n.*,105000000,0\.333333/g)).toHaveLength(1000);
  expect(Number(stderr.trim().split('\n').at(-1)) * 1024).toBeLessThan(250e6);
});
