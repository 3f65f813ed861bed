// npm run test:native -- [address] [thread] [none]: the C++ tests, by default under both sanitizers.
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
}
