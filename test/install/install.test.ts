import { cpSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { attempt, createProject, fetchNode, run, workspace } from './project';

const NODES = { 20: process.execPath, 22: '', 24: '' };
const NO_TOOLS = { PATH: '/nonexistent' };
let tarball;
let app;

function withSmokeTest(folder) {
  cpSync(join(import.meta.dirname, 'smoke.mjs'), join(folder, 'smoke.mjs'));
  return folder;
}

beforeAll(() => {
  tarball = join(workspace, run('.', ['npm', 'pack', '--silent', '--pack-destination', workspace]));
  app = withSmokeTest(createProject('app', [tarball]));
  for (const version of [22, 24]) NODES[version] = fetchNode(version);
}, 600_000);

describe('the tarball', { timeout: 300_000 }, () => {
  test.for([20, 22, 24])('works on Node %i with no install script and no compiler', (version) => {
    expect(existsSync(join(app, 'node_modules/tiercache/build'))).toBe(false);
    expect(run(app, [NODES[version], 'smoke.mjs'], NO_TOOLS)).toBe('works');
    expect(run(app, [NODES[version], 'node_modules/.bin/tiercache', 'doctor'], NO_TOOLS)).toContain(
      'node',
    );
  });

  // qemu-user has no robust locks, which sharing needs.
  test('works on arm64', () => {
    const node = fetchNode(22, 'arm64');
    expect(
      run(app, ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu', node, 'smoke.mjs', '--private']),
    ).toBe('works');
  });

  test('runs its benchmarks, and says which peers are absent', () => {
    const output = run(app, [
      process.execPath,
      'node_modules/.bin/tiercache',
      'bench',
      'speed',
      '--scale',
      '0.01',
      '--repeats',
      '1',
    ]);
    expect(output).toMatch(/SKIPPED: what needs lru-cache.*evicting set/s);
  });

  test('has types that resolve for import and require', () => {
    run('.', ['npx', 'publint', '--strict', tarball]);
    run('.', ['npx', 'attw', tarball]);
    const source = `import { TierCache } from 'tiercache';
      export const length: number | undefined = new TierCache<string>().get('key')?.length;
      // @ts-expect-error
      new TierCache<string>().set('key', 1);`;
    for (const name of ['use.cts', 'use.mts']) writeFileSync(join(app, name), source);
    const flags = [
      '--noEmit',
      '--strict',
      '--module',
      'node16',
      '--target',
      'es2022',
      '--types',
      'node',
      '--typeRoots',
      resolve('node_modules/@types'),
    ];
    run(app, [resolve('node_modules/.bin/tsc'), ...flags, 'use.cts', 'use.mts']);
  });

  test('works as an external of a bundle, and says so when it is inlined', () => {
    const bundle = (external) => {
      const stdin = {
        contents: `console.log(new (require('tiercache').TierCache)().set('key', 'works').get('key'))`,
        resolveDir: app,
      };
      buildSync({
        stdin,
        bundle: true,
        platform: 'node',
        external,
        outfile: join(app, 'out', 'main.cjs'),
        logLevel: 'silent',
      });
      return attempt(app, [process.execPath, 'out/main.cjs']).output;
    };
    expect(bundle(['tiercache'])).toBe('works\n');
    expect(bundle([])).toContain('Mark it as external');
  });

  test.for([
    [{ LIBC: 'musl' }, '', 'npm run install --prefix'],
    [{ npm_config_arch: 'riscv64' }, '', 'npm run install --prefix'],
    [{}, `Object.defineProperty(process, 'platform', { value: 'darwin' });`, 'Linux only'],
  ] as const)('says what to do where it has no binary, case %#', ([env, setUp, remedy]) => {
    const { status, output } = attempt(
      app,
      [process.execPath, '-e', `${setUp} require('tiercache')`],
      env,
    );
    expect([status, output]).toEqual([1, expect.stringContaining(remedy)]);
  });

  test('builds from source by the command that it names', () => {
    const folder = withSmokeTest(createProject('source', [tarball]));
    rmSync(join(folder, 'node_modules/tiercache/prebuilds'), { recursive: true });
    run(folder, ['npm', 'run', 'install', '--prefix', 'node_modules/tiercache']);
    expect(run(folder, [process.execPath, 'smoke.mjs'])).toBe('works');
  });

  test.for([
    { keyv: 5, node: 20 },
    { keyv: 6, node: 22 },
  ])("passes Keyv's suite with Keyv $keyv on Node $node", ({ keyv, node }) => {
    const folder = createProject(
      `keyv-${keyv}`,
      [tarball, `keyv@${keyv}`, '@keyv/test-suite@2', 'vitest@4', 'vite@7'],
      ['--ignore-scripts', '--legacy-peer-deps'],
    );
    cpSync(join(import.meta.dirname, 'keyv-compliance.mjs'), join(folder, 'keyv.test.mjs'));
    expect(run(folder, [NODES[node], 'node_modules/vitest/vitest.mjs', 'run'])).toMatch(
      /Tests +\d\d+ passed/,
    );
  });
});

test('a git URL installs and works', { timeout: 600_000 }, () => {
  // A repository of the working tree, so that what is tested need not be committed yet.
  const repository = join(workspace, 'repository');
  const ignored = ['.git', 'node_modules', 'build', 'build-cmake', 'dist', 'prebuilds'];
  for (const name of readdirSync('.').filter((own) => !ignored.includes(own)))
    cpSync(name, join(repository, name), { recursive: true });
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
  for (const command of [['init'], ['add', '.'], ['commit', '-m', 'test']])
    run(repository, [...git, ...command]);
  const folder = withSmokeTest(createProject('git', [`git+file://${repository}`], []));
  expect(run(folder, [process.execPath, 'smoke.mjs'])).toBe('works');
});
