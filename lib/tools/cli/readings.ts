// Says how each trace was read, so that a wrong guess does not pass unseen.
import { printable } from '../../base/text';
import type { TraceReading } from '../../traces/reading-notes';
import type { Workload } from '../planning/workload';
import { formatCount } from './terminal';

/** What `--json` prints for each file, under `readings`. */
export interface FileReading extends TraceReading {
  trace: string;
  format: string;
  /** False if `--format` gave it. */
  isDetected: boolean;
}

interface SizeRule {
  /** The bytes of every value, whatever the trace says. */
  fixed?: number;
  /** The bytes of a value whose size the trace does not give. Without either, entries are counted. */
  usual?: number;
}

function describeSizes({ fixed, usual }: SizeRule, requests: number, unsized: number): string[] {
  if (fixed !== undefined) return [`Every value takes ${formatCount(fixed)} bytes.`];
  const advice = 'Give --size-column or --value-size';
  if (usual === undefined)
    return [`Entries are counted, not bytes.${unsized > 0 ? ` ${advice} for bytes.` : ''}`];
  if (unsized === requests)
    return [`It has no sizes, so every value takes ${usual} bytes. ${advice}.`];
  if (unsized === 0) return [];
  return [
    `${formatCount(unsized)} of ${formatCount(requests)} requests have no size. Such a value takes ${usual} bytes until it is written.`,
  ];
}

export function readingsOf(workload: Workload, rule: SizeRule, ...more: string[]): FileReading[] {
  const { format, lookups } = workload.options;
  return workload.files.map(({ path, trace, done, unsized, sampleRate }) => {
    const reading = trace.reading();
    return {
      trace: path,
      format: trace.format,
      isDetected: format === undefined,
      ...reading,
      assumptions: [
        ...reading.assumptions,
        ...(lookups
          ? ['Each request is one look-up: no operations, counts, lifetimes or tenants.']
          : []),
        ...(sampleRate < 1 ? [`It holds ${sampleRate} of all keys, so sizes are scaled up.`] : []),
        ...describeSizes(rule, done, unsized),
        ...more,
      ],
    };
  });
}

/** On standard error, so that standard output can be piped. */
export function printReadings(readings: readonly FileReading[]): void {
  for (const { trace, format, isDetected, columns, ignoredColumns, assumptions } of readings) {
    const used = Object.entries(columns).map(([meaning, name]) =>
      meaning === name ? name : `${name} (as ${meaning})`,
    );
    const lines = [
      `Read ${trace === '-' ? 'standard input' : trace} as ${format}${isDetected ? ' (detected)' : ''}`,
      `  Used:    ${used.join(', ')}`,
      ...(ignoredColumns.length > 0 ? [`  Ignored: ${ignoredColumns.join(', ')}`] : []),
      ...assumptions.map((sentence, at) => (at === 0 ? '  Assumed: ' : ' '.repeat(11)) + sentence),
    ];
    console.error(lines.map(printable).join('\n'));
  }
}
