// `tiercache doctor`: the machine's memory, where a cache would put its tiers, and where a running
// one has its pages.
import type { Command } from 'commander';
import { native } from '../../addon';
import type { Pages } from '../../addon/calls/caches';
import { typeError } from '../../base/errors';
import { printable } from '../../base/text';
import { obstacleToBinding } from '../../host/numa-binding';
import { type Diagnosis, diagnose } from '../../host/diagnosis';
import { readHost } from '../../host/host';
import { readHugePageMode } from '../../host/huge-pages';
import type { NumaNode } from '../../host/nodes';
import { formatBytes } from '../../host/room';
import { parseTierSize } from '../../options/cache';
import { describePages } from './page-locations';
import { type CacheFlags, directoryFlag, withRunningCache } from './running';

interface DoctorFlags extends CacheFlags {
  fast: string;
  slow: string;
  compress?: boolean;
  json?: boolean;
}

function table(rows: readonly string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number): string => cell.padEnd(widths[column]);
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

function nodeRow(node: NumaNode): string[] {
  return [
    String(node.id),
    node.cpus || 'none',
    formatBytes(node.totalBytes),
    formatBytes(node.availableBytes),
    node.readLatencyNs === null ? 'unknown' : `${node.readLatencyNs} ns`,
    node.inCpuset ? 'yes' : 'no',
    Object.values(node.distances).join(' '),
  ];
}

function describeNodes({ nodes }: Diagnosis): string {
  if (nodes.length === 0) return 'The kernel shows no NUMA nodes.';
  const heading = ['Node', 'CPUs', 'Memory', 'Available', 'Latency', 'In cpuset', 'Distances'];
  return table([heading, ...nodes.map(nodeRow)]);
}

function describeSupport({ system, numa, hugePages, availableBytes, cgroup }: Diagnosis): string {
  if (system !== 'linux')
    return table([
      ['Binding', 'not on this system'],
      ['Huge pages', 'not on this system'],
    ]);
  const obstacle = obstacleToBinding(numa);
  const limit =
    cgroup &&
    `${formatBytes(cgroup.limitBytes)}${cgroup.throttles ? ' (memory.high)' : ''}, ${formatBytes(cgroup.availableBytes)} available`;
  return table([
    ['libnuma', numa.library ? 'found' : 'not found'],
    ['Binding', obstacle === null ? 'works' : `unavailable: ${obstacle.reason}`],
    ['Huge pages', hugePages ?? 'unsupported'],
    ['Available', availableBytes === null ? 'unknown' : formatBytes(availableBytes)],
    ['Cgroup limit', limit ?? 'none'],
  ]);
}

function describePlan({ sizes, plan, refusal }: Diagnosis): string {
  if (plan === null) return `Refused: ${refusal?.message}`;
  const place = (node: number | null): string =>
    node === null ? 'unbound' : `prefers node ${node}`;
  return table([
    ['Fast tier', formatBytes(sizes.fast), place(plan.fastNode)],
    ['Slow tier', formatBytes(sizes.slow), place(plan.slowNode)],
  ]);
}

export function formatDiagnosis(diagnosis: Diagnosis): string {
  const sections = [describeNodes, describeSupport, describePlan].map((part) => part(diagnosis));
  return [...sections, ...diagnosis.notes].join('\n\n');
}

interface RunningCache {
  name: string;
  pages: Pages;
}

function examine(name: string, flags: CacheFlags): Promise<RunningCache> {
  return withRunningCache(name, flags, (cache) => ({ name, pages: native.locatePages(cache) }));
}

function describeCache({ name, pages }: RunningCache): string {
  return [`The running cache ${printable(name)}`, ...describePages(pages)].join('\n');
}

async function runDoctor(name: string | undefined, flags: DoctorFlags): Promise<void> {
  if (name === undefined && flags.directory !== undefined)
    throw typeError('ERR_TIERCACHE_INVALID_OPTION', "--directory needs a cache's name.");
  const sizes = {
    fast: parseTierSize(flags.fast, '--fast'),
    slow: parseTierSize(flags.slow, '--slow'),
    compress: flags.compress,
  };
  const host = readHost();
  const diagnosis = diagnose(sizes, host, host.system === 'linux' ? readHugePageMode() : null);
  const cache = name === undefined ? undefined : await examine(name, flags);
  if (flags.json) console.log(JSON.stringify({ ...diagnosis, cache }, null, 2));
  else console.log(formatDiagnosis(diagnosis) + (cache ? `\n\n${describeCache(cache)}` : ''));
  if (diagnosis.refusal !== null) process.exitCode = 1;
}

export function registerDoctor(program: Command): void {
  program
    .command('doctor')
    .description("show this machine's memory nodes, and where each tier would go")
    .argument('[name]', 'also show where the pages of this running cache are')
    .option('--fast <size>', 'size of the fast tier', '64MiB')
    .option('--slow <size>', 'size of the slow tier', '64MiB')
    .option('--compress', 'the slow tier compresses')
    .addOption(directoryFlag())
    .option('--json', 'print one JSON object')
    .addHelpText(
      'after',
      '\nExamples:\n  tiercache doctor\n  tiercache doctor shop\n  tiercache doctor --fast 4GiB --slow 32GiB --json',
    )
    .action(runDoctor);
}
