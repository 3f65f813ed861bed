// `tiercache mrc`: the miss-ratio curves of traces.

import { setFlagsFromString } from 'node:v8';
import { type Command, Option } from 'commander';
import { CurveSet } from '../../planning/curve-set';
import { type Request, sizeOf } from '../../planning/request';
import { Workload, type WorkloadOptions } from '../../planning/workload';
import { listOf, readsTraces, sizeUpTo } from '../flags';
import { checkPagePath, writePage } from '../html-file';
import { readWithProgress } from '../progress';
import { type FileReading, printReadings, readingsOf } from '../readings';
import { USUAL_VALUE_BYTES } from '../sizing';
import { printJson } from '../terminal';
import { toPage } from './page';
import { toPlot } from './plot';
import { type CurveReport, toCsv, toJson } from './report';

// So many requests show whether a trace has sizes.
const REQUESTS_TO_DECIDE = 10_000;

// V8 lets garbage grow to several times the live heap, which with many tenants is large.
const TENANTS_FOR_TIGHT_HEAP = 16;
const TIGHT_HEAP = '--heap-growing-percent=20';

const EXAMPLES = `
Sizes are bytes of keys and values, or entries if the trace has no sizes. Past
50,000 keys the curve is estimated from a sample, unless you give --exact.

Examples:
  tiercache mrc trace.csv.gz
  tiercache mrc users.csv pages.csv --html curves.html
  tiercache mrc trace.lis --entries --exact --at 1000,10000 --json
  zstdcat trace.zst | tiercache mrc - --csv`;

interface MrcFlags extends WorkloadOptions {
  entries?: boolean;
  valueSize?: number;
  exact?: boolean;
  at?: number[];
  csv?: boolean;
  json?: boolean;
  html?: string;
}

async function measure(
  paths: string[],
  flags: MrcFlags,
): Promise<{ report: CurveReport; readings: FileReading[] }> {
  const workload = new Workload(paths, { ...flags, lookups: flags.lookups || flags.entries });
  const curves = new CurveSet(flags.exact ?? false);
  let unit: CurveReport['unit'] | undefined = flags.entries
    ? 'entries'
    : flags.valueSize === undefined
      ? undefined
      : 'bytes';
  const early: Request[] = [];
  let isHeapTight = false;

  const add = (request: Request): void => {
    if (request.tenant === TENANTS_FOR_TIGHT_HEAP && !isHeapTight && !flags.exact) {
      setFlagsFromString(TIGHT_HEAP);
      isHeapTight = true;
    }
    curves.add(
      request,
      unit === 'entries' ? 1 : sizeOf(request, flags.valueSize, USUAL_VALUE_BYTES),
    );
  };
  const decide = (): CurveReport['unit'] => {
    unit ??= workload.hasSizes ? 'bytes' : 'entries';
    early.splice(0).forEach(add);
    return unit;
  };
  await readWithProgress(workload, (request) => {
    if (unit !== undefined) add(request);
    else if (early.push({ ...request }) === REQUESTS_TO_DECIDE) decide();
  });
  const isInBytes = decide() === 'bytes';
  const rule = { fixed: flags.valueSize, usual: isInBytes ? USUAL_VALUE_BYTES : undefined };
  const tenants = curves.finish(workload, flags.at);
  return {
    report: { traces: paths, unit: decide(), tenants, sizes: flags.at },
    readings: readingsOf(workload, rule, ...curves.compromises),
  };
}

export function registerMrc(program: Command): void {
  readsTraces(program.command('mrc'))
    .description('draw the miss-ratio curves of traces')
    .addOption(
      new Option('--entries', 'count entries and not bytes; implies --lookups').conflicts(
        'valueSize',
      ),
    )
    .option('--exact', 'sample only past 4 million keys')
    .option(
      '--at <sizes>',
      'report these sizes, such as 1000,64MiB',
      listOf(sizeUpTo('--at', Number.MAX_SAFE_INTEGER)),
    )
    .addOption(new Option('--csv', 'print CSV').conflicts('json'))
    .option('--json', 'print one JSON object')
    .option('--html <file>', 'also write a page with charts')
    .addHelpText('after', EXAMPLES)
    .action(async (paths: string[], flags: MrcFlags) => {
      checkPagePath(flags.html);
      const { report, readings } = await measure(paths, flags);
      if (flags.html !== undefined) writePage(flags.html, toPage(report));
      printReadings(readings);
      if (flags.json) printJson({ ...toJson(report), readings });
      else console.log(flags.csv ? toCsv(report) : toPlot(report));
    });
}
