// `tiercache replay`: runs a trace through a real cache. Each request is a get, and a miss inserts.
import { type Command, Option } from 'commander';
import { TierCache } from '../cache';
import { PLACEMENTS, POLICIES } from '../options';
import { FORMAT_NAMES, type FormatName } from '../traces/formats';
import { openTrace } from '../traces/trace';
import type { Placement, PolicyName } from '../types';
import { countUpTo, sizeUpTo, tierSize } from './flags';
import { withProgress } from './progress';
import { type ReplayReport, buildReport, formatReport } from './replay-report';
import { type SizeFlags, chooseSizes } from './sizing';

const MAX_ENTRIES = 2 ** 32;
const MAX_SAMPLES = 64;
const MAX_VALUE_BYTES = 256 * 1024 * 1024;

const EXAMPLES = `
With no sizes, the tiers take 4 MiB and 28 MiB. With --entries alone, they are
made large enough for that to be the only limit. --fast alone gives one tier.

Examples:
  tiercache replay trace.lis.gz
  tiercache replay trace.lis.gz --fast 16MiB --slow 64MiB --placement naive
  tiercache replay keys.txt --entries 10000 --policy lru --samples 16 --json`;

interface ReplayFlags extends SizeFlags {
  format?: FormatName;
  policy: PolicyName;
  samples?: number;
  placement: Placement;
  json?: boolean;
}

async function replay(path: string, flags: ReplayFlags): Promise<ReplayReport> {
  const { entries, policy, samples, placement } = flags;
  const { fast, slow, valueSize } = chooseSizes(flags);
  // With no background thread, a trace gives the same figures however fast it is read.
  const cache = new TierCache<string>({
    fast,
    slow,
    maxEntries: entries,
    policy: { name: policy, samples },
    placement,
    background: false,
  });
  try {
    const value = Buffer.alloc(valueSize, 'v').toString('latin1');
    const trace = await openTrace(path, flags.format);
    for await (const { keys } of withProgress(trace)) {
      for (const key of keys) {
        if (cache.get(key) === undefined) cache.set(key, value);
      }
    }
    const maxEntries = entries ?? null;
    const setup = { trace: path, format: trace.format, policy, placement, maxEntries, valueSize };
    return buildReport(setup, cache.stats());
  } finally {
    cache.close();
  }
}

export function registerReplay(program: Command): void {
  program
    .command('replay')
    .description('run a trace through a cache, and report hits by tier')
    .argument('<file>', 'the trace, plain or gzip')
    .addOption(new Option('--format <name>', 'in place of detection').choices(FORMAT_NAMES))
    .option('--entries <count>', 'the most entries the cache holds', countUpTo(MAX_ENTRIES))
    .option('--fast <size>', 'the fast tier, such as 64MiB', tierSize('--fast'))
    .option('--slow <size>', 'the slow tier', tierSize('--slow'))
    .option(
      '--value-size <size>',
      'of every value (default: 256, or 16 with --entries alone)',
      sizeUpTo('--value-size', MAX_VALUE_BYTES),
    )
    .addOption(new Option('--policy <name>', 'who leaves').choices(POLICIES).default(POLICIES[0]))
    .option('--samples <count>', 'entries compared for each eviction', countUpTo(MAX_SAMPLES))
    .addOption(
      new Option('--placement <name>', 'who sits in the fast tier')
        .choices(PLACEMENTS)
        .default('auto'),
    )
    .option('--json', 'print one JSON object')
    .addHelpText('after', EXAMPLES)
    .action(async (path: string, flags: ReplayFlags) => {
      const report = await replay(path, flags);
      console.log(flags.json ? JSON.stringify(report) : formatReport(report));
    });
}
