// What `tiercache bench` runs.
import { availableParallelism, cpus } from 'node:os';
import { openTrace } from 'tiercache/model';
import { checkChoice, refuseOption } from '#internal/base/checks';
import type { BenchFlags } from '#internal/tools/cli/bench';
import { checkPagePath, writePage } from '#internal/tools/cli/html-file';
import { printJson } from '#internal/tools/cli/terminal';
import { ablation } from './ablation';
import { capacity } from './capacity';
import { compression } from './compression';
import { curves } from './curves';
import { directory } from './directory';
import { fetching } from './fetch';
import { growth } from './growth';
import type { Benchmark } from './harness/benchmark';
import { type Result, toPage } from './harness/charts';
import { onLinux } from './harness/systems';
import { output, say, valueOf } from './harness/table';
import { latency } from './latency';
import { memory } from './memory';
import { micro } from './micro';
import { objects } from './objects';
import { order } from './order';
import { papers } from './papers';
import { peers } from './peers';
import { placement } from './placement';
import { redis } from './redis';
import { serve } from './serve';
import { sharing } from './sharing';
import { shift } from './shift';
import { small } from './small';
import { snapshots } from './snapshots';
import { speed } from './speed';
import { tenants } from './tenants';
import { tiers } from './tiers';
import { writers } from './writers';

const BENCHMARKS: readonly Benchmark[] = [
  speed,
  onLinux(capacity),
  onLinux(compression),
  onLinux(tiers),
  latency,
  onLinux(peers),
  onLinux(growth),
  onLinux(small),
  onLinux(objects),
  fetching,
  micro,
  memory,
  placement,
  shift,
  tenants,
  sharing,
  onLinux(directory),
  onLinux(writers),
  onLinux(order),
  snapshots,
  curves,
  redis,
  onLinux(serve, ({ traces }) => traces.length > 0),
  papers,
  onLinux(ablation),
];
const TAKE_TRACES = [compression.name, tiers.name, placement.name, serve.name];
const USUAL = ['speed', 'tiers'];

function withNumbers(result: Result): object {
  const tables = result.tables.map(({ header, rows }) => ({
    header,
    rows: rows.map((row) => row.map(valueOf)),
  }));
  return { ...result, tables };
}

export function listBenchmarks(): string {
  return BENCHMARKS.map(({ name, summary }) => `  ${name.padEnd(13)}${summary}`).join('\n');
}

export async function runBenchmarks(
  names: string[],
  { scale, repeats, trace = [], json, html }: BenchFlags,
): Promise<void> {
  for (const name of names)
    checkChoice(name, 'A benchmark', ['all', ...BENCHMARKS.map((known) => known.name)]);
  checkPagePath(html);
  const chosen = BENCHMARKS.filter(
    ({ name }) => names.includes('all') || (names.length > 0 ? names : USUAL).includes(name),
  );
  if (trace.length > 0 && !chosen.some(({ name }) => TAKE_TRACES.includes(name)))
    refuseOption(
      'The benchmark for --trace',
      names.join(' '),
      'compression, tiers, placement or serve',
    );
  for (const path of trace) (await openTrace(path)).close();
  if (json) output.stream = process.stderr;

  const machine = `Node ${process.version}, ${cpus()[0]?.model}, ${availableParallelism()} cores`;
  say(machine);
  const results = chosen.map((benchmark): Result => {
    const settings = {
      scale,
      repeats: benchmark === papers ? 1 : (repeats ?? benchmark.repeats),
      traces: trace,
    };
    // The papers' experiments choose their own seeds, and report means.
    const method = benchmark === papers ? '' : `, median of ${settings.repeats}`;
    say(`\n${benchmark.name}: ${benchmark.summary} (scale ${scale}${method})`);
    [output.notes, output.tables] = [[], []];
    benchmark.run(settings);
    return {
      name: benchmark.name,
      summary: benchmark.summary,
      notes: output.notes.slice(),
      tables: output.tables,
    };
  });
  if (html !== undefined) writePage(html, toPage(machine, results));
  if (json) printJson({ machine, scale, results: results.map(withNumbers) });
}
