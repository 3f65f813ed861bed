import { execFileSync } from 'node:child_process';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { range } from '../../support/caches';
import { lacks } from '../../support/programs';
import { loop } from '../../support/workloads';
import { folder, int32, save } from '../../traces/support';
import { CLI, jsonOf, tiercache } from './command';

const NAMES = ['<img src=x>', '=1+1', '\u001b[2J'];
const hostile = save(
  `key,size,tenant\n${NAMES.flatMap((name) => loop(10, 40).map((key) => `${key},100,${name}`)).join('\n')}`,
  'hostile',
);

test('a loop has its cliff at its size, in entries or in bytes', () => {
  const trace = save(loop(100, 1000).join('\n'));
  const ratios = (...flags) =>
    jsonOf('mrc', trace, ...flags).tenants[0].curve.map(({ missRatio }) => missRatio);
  expect(ratios('--at', '99,100')).toEqual([1, 0.1]);
  expect(ratios('--value-size', '998', '--at', '99kB,101kB')).toEqual([1, 0.1]);
  expect(tiercache('mrc', trace).stdout).toMatch(/100% │[⠀-⣿]{60}/);
});

test('several files are one tenant each', () => {
  const { tenants } = jsonOf('mrc', save('1\n1\n', 'users.txt'), save('1\n2\n3\n', 'pages.txt'));
  expect(Object.fromEntries(tenants.map(({ name, distinctKeys }) => [name, distinctKeys]))).toEqual(
    { users: 1, pages: 3 },
  );
});

test('three million keys are estimated within a small heap', () => {
  const flags = [
    '--max-old-space-size=48',
    `${CLI}/main.js`,
    'mrc',
    save(int32(range(3e6)), 'scan.i32'),
    '--json',
  ];
  const [{ distinctKeys, isExact }] = JSON.parse(
    String(execFileSync(process.execPath, flags)),
  ).tenants;
  expect([Math.abs(distinctKeys / 3e6 - 1) < 0.02, isExact]).toEqual([true, false]);
});

test('names stay text in CSV and at the terminal', () => {
  expect(tiercache('mrc', hostile, '--csv', '--at', '1000').stdout).toBe(
    "tenant,bytes,miss_ratio\n<img src=x>,1000,0.250000\n'=1+1,1000,0.250000\n\\u001b[2J,1000,0.250000\n",
  );
  for (const command of [['mrc'], ['replay'], ['plan', '--budget', '4MiB']])
    expect(tiercache(...command, hostile).stdout).not.toContain('\u001b');
});

test.skipIf(lacks('chromium'))(
  'in a browser the page draws each curve, and names stay text',
  () => {
    const page = `${folder}/curves.html`;
    tiercache('mrc', hostile, '--html', page);
    // The page allows no script, so a copy without that rule measures what was drawn.
    writeFileSync(page, readFileSync(page, 'utf8').replace(/<meta http-equiv.*/, ''));
    appendFileSync(
      page,
      `<script>document.title = [document.images.length, ...[...document.querySelectorAll('polyline')].map((line) => line.getBoundingClientRect().width > 200)]</script>`,
    );
    const flags = [
      '--headless',
      '--disable-gpu',
      '--disable-background-networking',
      '--disable-component-update',
      '--no-first-run',
      `--user-data-dir=${folder}/profile`,
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ];
    const dom = String(
      execFileSync('chromium', [...flags, '--dump-dom', `file://${page}`], { stdio: 'pipe' }),
    );
    expect(dom).toContain('<title>0,true,true,true,true,true,true</title>');
    expect(dom).toContain('&lt;img src=x&gt;</th>');
  },
);
