// Runs each measurement in a process of its own, so that no subject inherits another's heap,
// compiled code or resident pages.
import { spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { TierCacheError } from 'tiercache';

export type Figures<Name extends string> = Record<Name, number>;

const NODE_FLAGS = ['--expose-gc', '--max-old-space-size=16384'];

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

function mediansOf<Name extends string>(
  repeats: number,
  measureRound: () => Figures<Name>[],
): Figures<Name>[] {
  const rounds = Array.from({ length: repeats }, measureRound);
  return rounds[0].map((first, trial) => {
    const medians = { ...first };
    for (const name in medians) medians[name] = median(rounds.map((round) => round[trial][name]));
    return medians;
  });
}

export interface Launch {
  nodeFlags?: readonly string[];
  /** A command that starts Node, such as numactl. */
  under?: readonly string[];
}

export function commandOf(
  { nodeFlags = [], under = [] }: Launch,
  file: string,
  exportName: string,
  trial: unknown,
): string[] {
  return [
    ...under,
    process.execPath,
    ...NODE_FLAGS,
    ...nodeFlags,
    require.resolve('./child'),
    file,
    exportName,
    JSON.stringify(trial),
  ];
}

export function failureOf(trial: unknown): TierCacheError {
  return new TierCacheError(
    'ERR_TIERCACHE_BENCH',
    `A measurement failed: ${JSON.stringify(trial)}. If memory ran out, give a smaller --scale.`,
  );
}

export function runAlone(
  launch: Launch,
  file: string,
  exportName: string,
  trial: unknown,
  input?: Uint8Array,
): unknown {
  const [command, ...args] = commandOf(launch, file, exportName, trial);
  const { status, stdout } = spawnSync(command, args, {
    encoding: 'utf8',
    input,
    maxBuffer: Infinity,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  if (status === 0) return JSON.parse(stdout);
  throw failureOf(trial);
}

/**
 * The median of each figure, for each trial. `file` must export `measure` under its own name.
 * The trials take turns, so that a slow spell of the machine falls on all of them.
 */
export function measureInTurns<Trial, Name extends string>(
  file: string,
  measure: (trial: Trial) => Figures<Name> | Promise<Figures<Name>>,
  trials: readonly Trial[],
  repeats: number,
  launch: Launch = {},
): Figures<Name>[] {
  return mediansOf(repeats, () =>
    trials.map((trial) => runAlone(launch, file, measure.name, trial) as Figures<Name>),
  );
}

/** Only in a measurement's own process. */
export function collectGarbage(): void {
  if (!globalThis.gc) throw new Error('Measurements need node --expose-gc.');
  globalThis.gc();
}

/** Of a full garbage collection: the median of three. */
export function collectionMillis(): number {
  const time = (): number => {
    const start = performance.now();
    collectGarbage();
    return performance.now() - start;
  };
  return median([time(), time(), time()]);
}

/** Collections that the loop causes are timed; garbage from before it is not. */
export function nanosPerCall(calls: number, loop: () => void): number {
  collectGarbage();
  const start = process.hrtime.bigint();
  loop();
  return Number(process.hrtime.bigint() - start) / calls;
}

/** V8 hands pages back from other threads, a little after a collection. */
export async function settledRss(): Promise<number> {
  for (let round = 0; round < 2; round++) {
    collectGarbage();
    await sleep(100);
  }
  return process.memoryUsage.rss();
}
