// npm run bench -- [--scale FACTOR] [--repeats COUNT] [NAME...]
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { curves } from './curves';
import type { Benchmark, Settings } from './harness/benchmark';
import { memory } from './memory';
import { objects } from './objects';
import { placement } from './placement';
import { redis } from './redis';
import { sharing } from './sharing';
import { snapshots } from './snapshots';
import { speed } from './speed';
import { tenants } from './tenants';

const BENCHMARKS: readonly Benchmark[] = [
  speed,
  objects,
  memory,
  placement,
  tenants,
  sharing,
  snapshots,
  curves,
  redis,
];

const SCALE = { min: 0.01, max: 10 };
const REPEATS = { min: 1, max: 100 };

const USAGE = `Usage: npm run bench -- [options] [NAME...]

${BENCHMARKS.map(({ name, summary }) => `  ${name.padEnd(18)}${summary}`).join('\n')}

  --scale FACTOR    Multiplies entries and requests, from ${SCALE.min} to ${SCALE.max} (default 1)
  --repeats COUNT   Runs of each subject, of which the median is shown (default: by benchmark)`;

function parseNumber(text: string, flag: string, range: { min: number; max: number }): number {
  const number = Number(text);
  if (number >= range.min && number <= range.max) return number;
  throw new RangeError(
    `${flag} must be from ${range.min} to ${range.max}, not ${JSON.stringify(text)}.`,
  );
}

function findBenchmark(name: string): Benchmark {
  const found = BENCHMARKS.find((benchmark) => benchmark.name === name);
  if (found) return found;
  throw new RangeError(`There is no benchmark ${JSON.stringify(name)}.\n\n${USAGE}`);
}

function main(): void {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      scale: { type: 'string', default: '1' },
      repeats: { type: 'string' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) return console.log(USAGE);

  const chosen = positionals.length > 0 ? positionals.map(findBenchmark) : BENCHMARKS;
  const scale = parseNumber(values.scale, '--scale', SCALE);
  const repeats =
    values.repeats === undefined
      ? undefined
      : Math.floor(parseNumber(values.repeats, '--repeats', REPEATS));

  console.log(`Node ${process.version}, ${cpus()[0]?.model}, ${availableParallelism()} cores`);
  for (const benchmark of chosen) {
    const settings: Settings = { scale, repeats: repeats ?? benchmark.repeats };
    console.log(`\n${benchmark.name}: ${benchmark.summary} (median of ${settings.repeats})`);
    benchmark.run(settings);
  }
}

try {
  main();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
