// `tiercache replay`: runs traces through a real cache.
import { type Command, Option } from 'commander';
import { ENTRY_OVERHEAD } from '../planning/miniature';
import { Player } from '../planning/player';
import { sizeOf } from '../planning/request';
import { Workload, type WorkloadOptions } from '../planning/workload';
import { TierCache } from '../../cache/cache';
import { describe, typeError } from '../../base/errors';
import { MIN_TIER_BYTES, PLACEMENTS, POLICIES } from '../../options/cache';
import type { Placement, PolicyName } from '../../types/policies';
import { type CompressionFlags, takesCompression } from './compression';
import { countUpTo, listOf, oneOf, readsTraces, tierSize } from './flags';
import { type PlanReport, readPlan } from './plan-report';
import { readWithProgress } from './progress';
import { printReadings, readingsOf } from './readings';
import {
  type ReplayReport,
  type ReplaySetup,
  buildReport,
  formatComparison,
  formatReport,
} from './replay-report';
import { type SizeFlags, chooseSizes } from './sizing';
import { printJson } from './terminal';

const MAX_ENTRIES = 2 ** 32;
const MAX_SAMPLES = 64;

const EXAMPLES = `
With no sizes, the tiers take 4 MiB and 28 MiB. --fast alone gives one tier.
--entries implies --lookups; without a tier, bytes are then no limit.
Give --policy, --entries or --fast a list with commas to compare in one table.

Examples:
  tiercache replay trace.lis.gz
  tiercache replay trace.lis.gz --fast 16MiB --slow 64MiB --placement naive
  tiercache replay keys.txt --entries 10000 --policy lru --samples 16 --json
  tiercache replay keys.txt --entries 1000,10000 --policy auto,lru,lfu
  tiercache replay users.csv pages.csv --plan plan.json`;

interface ReplayFlags
  extends Omit<SizeFlags, 'entries' | 'fast'>, WorkloadOptions, CompressionFlags {
  entries?: number[];
  fast?: number[];
  policy?: PolicyName[];
  samples?: number;
  placement: Placement;
  plan?: PlanReport;
  json?: boolean;
}

interface Run {
  player: Player;
  /** For requests without a size. */
  usualSize: number;
  /** The cache is this share of the size that was asked for. */
  scale: number;
  setup: ReplaySetup;
}

function openRun(
  workload: Workload,
  flags: ReplayFlags,
  policy: PolicyName,
  entries?: number,
  fastSize?: number,
): Run {
  const { samples, placement, plan } = flags;
  const planned = plan && {
    fast: plan.fast,
    slow: plan.slow || undefined,
    valueSize: flags.valueSize ?? plan.valueSize ?? undefined,
  };
  const { fast, slow, valueSize, ignoresSizes } = chooseSizes({
    ...flags,
    entries,
    fast: fastSize,
    ...planned,
  });
  const compressRatio = plan?.compressRatio ?? flags.compressRatio;
  if (compressRatio !== undefined && slow === undefined)
    throw typeError(
      'ERR_TIERCACHE_INVALID_OPTION',
      '--compress needs --slow, the size of the tier that compresses.',
    );
  // A sample of the keys needs only its share of the memory, as far as a cache can be that small.
  const least = MIN_TIER_BYTES / Math.min(fast, slow ?? Infinity);
  const scale = entries === undefined ? Math.max(workload.sampleRates[0], least) : 1;
  const scaled = (bytes?: number): number | undefined => bytes && Math.round(bytes * scale);
  // With no background thread, a trace gives the same figures however fast it is read.
  const cache = new TierCache({
    fast: scaled(fast),
    slow: scaled(slow && slow * (compressRatio ?? 1)),
    maxEntries: entries,
    policy: { name: policy, samples },
    placement,
    background: false,
  });
  const player = new Player(cache, (place) => {
    const name = workload.tenants[place];
    // A saved plan may have the name as a recording spells it, with the guard for spreadsheets.
    const own =
      plan?.tenants.find((tenant) => tenant.name === name) ??
      plan?.tenants.find((tenant) => tenant.name === `'${name}`);
    if (own === undefined && (plan?.tenants.length ?? 0) > 1)
      throw typeError(
        'ERR_TIERCACHE_INVALID_OPTION',
        `The plan has no tenant ${describe(name)}. Give traces with the names that it was made for.`,
      );
    return [
      name,
      { missCost: own?.missCost ?? 1, budget: scaled(own?.plainBudget ?? own?.budget) },
    ];
  });
  return {
    player,
    scale,
    usualSize: valueSize,
    setup: {
      policy,
      placement,
      maxEntries: entries ?? null,
      valueSize: ignoresSizes ? valueSize : null,
      compressRatio,
    },
  };
}

// All the caches run side by side, so that the trace is read once and may be a pipe.
async function replay(paths: string[], flags: ReplayFlags): Promise<ReplayReport[]> {
  const workload = new Workload(paths, {
    ...flags,
    lookups: flags.lookups || flags.entries !== undefined,
  });
  const runs: Run[] = [];
  const openRuns = (): void => {
    for (const entries of flags.entries ?? [undefined]) {
      for (const fast of flags.fast ?? [undefined]) {
        for (const policy of flags.policy ?? (['auto'] as const))
          runs.push(openRun(workload, flags, policy, entries, fast));
      }
    }
  };
  try {
    await readWithProgress(workload, (request) => {
      if (runs.length === 0) openRuns();
      for (const { player, setup, usualSize, scale } of runs) {
        const size = sizeOf(request, setup.valueSize ?? undefined, usualSize);
        const stretch =
          setup.maxEntries === null ? scale / workload.sampleRates[request.tenant] : 1;
        player.play(request, (size + ENTRY_OVERHEAD) * stretch - ENTRY_OVERHEAD);
      }
    });
    const [{ setup: first, usualSize: usual }] = runs;
    const readings = readingsOf(workload, { fixed: first.valueSize ?? undefined, usual });
    printReadings(readings);
    return runs.map(({ player, setup, usualSize }) =>
      buildReport(
        { ...setup, valueSize: setup.valueSize ?? (workload.hasSizes ? null : usualSize) },
        workload,
        player,
        readings,
      ),
    );
  } finally {
    for (const { player } of runs) player.cache.close();
  }
}

export function registerReplay(program: Command): void {
  takesCompression(readsTraces(program.command('replay')))
    .description('run traces through a cache, and report hits by tier')
    .option(
      '--entries <counts>',
      'the most entries the cache holds',
      listOf(countUpTo(MAX_ENTRIES)),
    )
    .option('--fast <sizes>', 'the fast tier, such as 64MiB', listOf(tierSize('--fast')))
    .option('--slow <size>', 'the slow tier', tierSize('--slow'))
    .addOption(
      new Option('--plan <file>', 'take sizes and budgets from the output of plan --json')
        .argParser(readPlan)
        .conflicts(['entries', 'fast', 'slow', 'compress', 'compressRatio']),
    )
    .option(
      '--policy <names>',
      `who leaves (default: auto): ${POLICIES.join(', ')}`,
      listOf(oneOf(POLICIES)),
    )
    .option('--samples <count>', 'entries compared for each eviction', countUpTo(MAX_SAMPLES))
    .addOption(
      new Option('--placement <name>', 'who sits in the fast tier')
        .choices(PLACEMENTS)
        .default('auto'),
    )
    .option('--json', 'print one JSON object, or an array of them for a comparison')
    .addHelpText('after', EXAMPLES)
    .action(async (paths: string[], flags: ReplayFlags) => {
      const reports = await replay(paths, flags);
      const isSingle = reports.length === 1;
      if (flags.json) printJson(isSingle ? reports[0] : reports);
      else console.log(isSingle ? formatReport(reports[0]) : formatComparison(reports));
    });
}
