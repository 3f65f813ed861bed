// Runs each measurement in a process of its own, so that no subject inherits another's heap,
// compiled code or resident pages.
import { execFileSync } from 'node:child_process';

export type Figures<Name extends string> = Record<Name, number>;

const NODE_FLAGS = ['--expose-gc', '--max-old-space-size=16384'];

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

function runChild(
  flags: readonly string[],
  file: string,
  exportName: string,
  trial: unknown,
): unknown {
  const output = execFileSync(
    process.execPath,
    [...NODE_FLAGS, ...flags, require.resolve('./child'), file, exportName, JSON.stringify(trial)],
    { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] },
  );
  return JSON.parse(output);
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
  nodeFlags: readonly string[] = [],
): Figures<Name>[] {
  const rounds = Array.from({ length: repeats }, () =>
    trials.map((trial) => runChild(nodeFlags, file, measure.name, trial) as Figures<Name>),
  );
  return rounds[0].map((first, trial) => {
    const medians = { ...first };
    for (const name in medians) medians[name] = median(rounds.map((round) => round[trial][name]));
    return medians;
  });
}

/** Only in a measurement's own process. */
export function collectGarbage(): void {
  if (!globalThis.gc) throw new Error('Measurements need node --expose-gc.');
  globalThis.gc();
}

/** Collections that the loop causes are timed; garbage from before it is not. */
export function nanosPerCall(calls: number, loop: () => void): number {
  collectGarbage();
  const start = process.hrtime.bigint();
  loop();
  return Number(process.hrtime.bigint() - start) / calls;
}
