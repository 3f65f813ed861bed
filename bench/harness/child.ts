// The process that isolate.ts starts: runs one measurement and prints its figures as JSON.
import { createRequire } from 'node:module';
import { runProgram } from '#internal/tools/cli/terminal';

runProgram(async () => {
  const [file, exportName, trial] = process.argv.slice(2);
  const exported = createRequire(__filename)(file) as Record<string, (trial: unknown) => unknown>;
  console.log(JSON.stringify(await exported[exportName](JSON.parse(trial))));
});
