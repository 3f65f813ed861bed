// npm run test:native -- [address] [thread] [none]: the C++ tests, by default under both sanitizers.
import { execFileSync } from 'node:child_process';
import { configure } from './cmake.mjs';
import { run } from './run.mjs';

const SANITIZERS = ['address', 'thread', 'none'];
const TIMEOUT_SECONDS = '300';

const asked = process.argv.slice(2);
const unknown = asked.find((name) => !SANITIZERS.includes(name));
if (unknown !== undefined) {
  console.error(`There is no sanitizer "${unknown}". Give any of ${SANITIZERS.join(', ')}.`);
  process.exit(2);
}

for (const sanitizer of asked.length > 0 ? asked : ['address', 'thread']) {
  const { folder, build } = await configure(sanitizer);
  await build();
  run('ctest', [
    ...['--test-dir', folder, '--timeout', TIMEOUT_SECONDS],
    ...['--output-on-failure', '--no-tests=error'],
  ]);
  if (sanitizer !== 'address') continue;
  // Node itself is not instrumented, so the runtime has to be loaded before it. V8 keeps memory at exit.
  const libraries = ['libasan.so', 'libstdc++.so'].map((name) =>
    execFileSync('c++', [`-print-file-name=${name}`], { encoding: 'utf8' }).trim(),
  );
  run('env', [
    `LD_PRELOAD=${libraries.join(' ')}`,
    'ASAN_OPTIONS=detect_leaks=0',
    `TIERCACHE_PREBUILD=${folder}`,
    process.execPath,
    'test/fuzz/arguments.cjs',
  ]);
}
