// `tiercache replay`: runs a trace through a real cache. Each request is a get, and a miss inserts.
import { type Command, Option } from 'commander';
import { TierCache } from '../cache';
import { PLACEMENTS, POLICIES } from '../options';
import { FORMAT_NAMES, type FormatName } from '../traces/formats';
import { openTrace } from '../traces/trace';
import type { Placement, PolicyName } from '../types';
import { countUpTo, listOf, oneOf, sizeUpTo, tierSize } from './flags';
import { withProgress } from './progress';
import {
  type ReplayReport,
  type ReplaySetup,
  buildReport,
  formatComparison,
  formatReport,
} from './replay-report';
import { type SizeFlags, chooseSizes } from './sizing';

const MAX_ENTRIES = 2 ** 32;
const MAX_SAMPLES = 64;
const MAX_VALUE_BYTES = 256 * 1024 * 1024;

const EXAMPLES = `
With no sizes, the tiers take 4 MiB and 28 MiB. With --entries alone, they are
made large enough for that to be the only limit. --fast alone gives one tier.
Give --policy, --entries or --fast a list with commas to compare in one table.

Examples:
  tiercache replay trace.lis.gz
  tiercache replay trace.lis.gz --fast 16MiB --slow 64MiB --placement naive
  tiercache replay keys.txt --entries 10000 --policy lru --samples 16 --json
  tiercache replay keys.txt --entries 1000,10000 --policy auto,lru,lfu`;

interface ReplayFlags extends Omit<SizeFlags, 'entries' | 'fast'> {
  format?: FormatName;
  entries?: number[];
  fast?: number[];
  policy: PolicyName[];
  samples?: number;
  placement: Placement;
  json?: boolean;
}

interface Run {
  cache: TierCache<string>;
  value: string;
  setup: Omit<ReplaySetup, 'trace' | 'format'>;
}

function openRun(flags: ReplayFlags, policy: PolicyName, entries?: number, fastSize?: number): Run {
  const { samples, placement } = flags;
  const { fast, slow, valueSize } = chooseSizes({ ...flags, entries, fast: fastSize });
  // With no background thread, a trace gives the same figures however fast it is read.
  const cache = new TierCache<string>({
    fast,
    slow,
    maxEntries: entries,
    policy: { name: policy, samples },
    placement,
    background: false,
  });
  const value = Buffer.alloc(valueSize, 'v').toString('latin1');
  return { cache, value, setup: { policy, placement, maxEntries: entries ?? null, valueSize } };
}

// All the caches run side by side, so that the trace is read once and may be a pipe.
async function replay(path: string, flags: ReplayFlags): Promise<ReplayReport[]> {
  const runs: Run[] = [];
  try {
    for (const entries of flags.entries ?? [undefined]) {
      for (const fast of flags.fast ?? [undefined]) {
        for (const policy of flags.policy) runs.push(openRun(flags, policy, entries, fast));
      }
    }
    const trace = await openTrace(path, flags.format);
    for await (const { keys } of withProgress(trace)) {
      for (const { cache, value } of runs) {
        for (const key of keys) {
          if (cache.get(key) === undefined) cache.set(key, value);
        }
      }
    }
    return runs.map(({ cache, setup }) =>
      buildReport({ trace: path, format: trace.format, ...setup }, cache.stats()),
    );
  } finally {
    for (const { cache } of runs) cache.close();
  }
}

export function registerReplay(program: Command): void {
  program
    .command('replay')
    .description('run a trace through a cache, and report hits by tier')
    .argument('<file>', 'the trace, plain or gzip')
    .addOption(new Option('--format <name>', 'in place of detection').choices(FORMAT_NAMES))
    .option(
      '--entries <counts>',
      'the most entries the cache holds',
      listOf(countUpTo(MAX_ENTRIES)),
    )
    .option('--fast <sizes>', 'the fast tier, such as 64MiB', listOf(tierSize('--fast')))
    .option('--slow <size>', 'the slow tier', tierSize('--slow'))
    .option(
      '--value-size <size>',
      'of every value (default: 256, or 16 with --entries alone)',
      sizeUpTo('--value-size', MAX_VALUE_BYTES),
    )
    .addOption(
      new Option('--policy <names>', `who leaves: ${POLICIES.join(', ')}`)
        .argParser(listOf(oneOf(POLICIES)))
        .default(['auto'], 'auto'),
    )
    .option('--samples <count>', 'entries compared for each eviction', countUpTo(MAX_SAMPLES))
    .addOption(
      new Option('--placement <name>', 'who sits in the fast tier')
        .choices(PLACEMENTS)
        .default('auto'),
    )
    .option('--json', 'print one JSON object, or an array of them for a comparison')
    .addHelpText('after', EXAMPLES)
    .action(async (path: string, flags: ReplayFlags) => {
      const reports = await replay(path, flags);
      const isSingle = reports.length === 1;
      if (flags.json) console.log(JSON.stringify(isSingle ? reports[0] : reports));
      else console.log(isSingle ? formatReport(reports[0]) : formatComparison(reports));
    });
}
