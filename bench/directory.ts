// A cache with a `directory` beside one with only a name, and how long attaching to a large one takes.
import { mkdtempSync, rmSync } from 'node:fs';
import { type Options, TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { median, runAlone } from './harness/isolate';
import { TURNS } from './harness/pairs';
import { figureCells, ratioCells, runsAlone, speedOfRuns, spreadOfRuns } from './harness/runs';
import { MIB, formatNumber, formatRatio, printTable, say } from './harness/table';
import { type Member, serve, takeTurns, withTeam } from './harness/team';
import { loadAll, overfill, tierSize } from './subjects';
import { keyOf, newText } from './workload/entries';
import { seededRandom } from './workload/random';
import { type Writes, uniformWriter, writesAt } from './writers/writes';

const CALLS_PER_TURN = 10_000;
const WARM_UP_TURNS = 4;

const MANY_ENTRIES = 10_000_000;
const SMALL_VALUE_BYTES = 16;
const ROOMY_BYTES_PER_SMALL_ENTRY = 100;
const ATTACHES = 7;

interface Load {
  kind: Writes['kind'];
  isRead: boolean;
  processes: number;
}

const LOADS: Record<string, Load> = {
  get: { kind: 'Overwriting', isRead: true, processes: 1 },
  set: { kind: 'Overwriting', isRead: false, processes: 1 },
  'Evicting set': { kind: 'Evicting', isRead: false, processes: 1 },
  'set, two processes': { kind: 'Overwriting', isRead: false, processes: 2 },
};

interface Job {
  options: Options;
  seed: number;
  writes: Writes;
}

type Task = 'fill' | 'fill small' | 'read' | 'write';
type Worker = Member<{ task: Task; count: number }, number>;

/** Each task gives its milliseconds. */
function prepareWorker({
  options,
  seed,
  writes,
}: Job): (order: { task: Task; count: number }) => number {
  const cache = new TierCache<string>(options);
  const random = seededRandom(seed);
  const tasks: Record<Task, (count: number) => unknown> = {
    fill: (count) => (writes.kind === 'Evicting' ? overfill(cache) : loadAll(cache, count)),
    'fill small': (count) => {
      for (let id = 0; id < count; id++) cache.set(keyOf(id), newText(id, SMALL_VALUE_BYTES));
    },
    read: (count) => {
      for (let step = 0; step < count; step++)
        if (cache.get(keyOf(Math.floor(random() * writes.keys))) === undefined)
          throw new Error('An entry was lost.');
    },
    write: uniformWriter(cache, writes.keys, seed),
  };
  return ({ task, count }) => {
    const start = performance.now();
    tasks[task](count);
    return performance.now() - start;
  };
}

function folderInMemory(): string {
  const path = mkdtempSync('/dev/shm/tiercache-bench-');
  process.on('exit', () => rmSync(path, { recursive: true }));
  // A signal would skip that, and the file would keep its memory.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
  return path;
}

/** The milliseconds of each team's turns, in rotating order. A turn lasts as long as its slowest. */
async function timeTeams(
  teams: readonly Worker[][],
  task: Task,
  count: number,
): Promise<number[][]> {
  const millis = await takeTurns(teams, WARM_UP_TURNS + TURNS, async (team) =>
    Math.max(...(await Promise.all(team.map((worker) => worker.ask({ task, count }))))),
  );
  return millis.map((turns) => turns.slice(WARM_UP_TURNS));
}

/** The nanoseconds of a call in each turn: with a directory, and then with only a name. */
export function measureLoad({ load, scale }: { load: Load; scale: number }): Promise<number[][]> {
  const { kind, isRead, processes } = load;
  const [writes] = writesAt(scale).filter((one) => one.kind === kind);
  const count = Math.ceil(CALLS_PER_TURN * Math.min(1, scale));
  // Without a heap tier, every read reaches the memory that is compared.
  const named: Options = { name: `bench-${process.pid}`, fast: writes.bytes, heap: 0 };
  const jobs = [{ ...named, directory: folderInMemory() }, named].flatMap((options) =>
    Array.from({ length: processes }, (_, at): Job => ({ options, seed: at + 1, writes })),
  );
  return withTeam(__filename, jobs, async (workers: Worker[]) => {
    const teams = [workers.slice(0, processes), workers.slice(processes)];
    await Promise.all(teams.map(([first]) => first.ask({ task: 'fill', count: writes.keys })));
    const millis = await timeTeams(teams, isRead ? 'read' : 'write', count);
    return millis.map((turns) => turns.map((time) => (1e6 * time) / count));
  });
}

/** Milliseconds from the constructor's call to the first value, in a new process. */
export function timeAttach({ options, entries }: { options: Options; entries: number }): number {
  const start = performance.now();
  const cache = new TierCache<string>(options);
  const value = cache.get(keyOf(entries - 1));
  const millis = performance.now() - start;
  if (value === undefined || cache.size !== entries)
    throw new Error(`Only ${cache.size} of ${entries} entries were found.`);
  return millis;
}

/** The times while another process holds the cache, and then after that one was killed. */
export async function measureAttaching(entries: number): Promise<number[][]> {
  const bytes = tierSize(8 * MIB + entries * ROOMY_BYTES_PER_SMALL_ENTRY);
  const options: Options = { name: 'bench', directory: folderInMemory(), fast: bytes };
  const attachOften = (): number[] =>
    Array.from(
      { length: ATTACHES },
      () => runAlone({}, __filename, timeAttach.name, { options, entries }) as number,
    );
  const job: Job = { options, seed: 1, writes: { kind: 'Overwriting', bytes, keys: entries } };
  const held = await withTeam(__filename, [job], async ([holder]: Worker[]) => {
    await holder.ask({ task: 'fill small', count: entries });
    return attachOften();
  });
  // The team has ended by SIGKILL.
  return [held, attachOften()];
}

function run({ scale, repeats }: Settings): void {
  say(`Uniform keys, with heap: 0. The file is in /dev/shm. Medians of ${TURNS} turns.`);
  const trials = Object.values(LOADS).map((load) => ({ load, scale }));
  printTable(
    ['Load', 'directory, ns', 'Named, ns', 'Speed', 'Spread', 'By total time'],
    runsAlone(__filename, measureLoad, trials, repeats).map((runs, at) => {
      const [own, named] = [0, 1].map((subject) => runs.map((turns) => turns[subject]));
      return [
        Object.keys(LOADS)[at],
        ...[own, named].map((nanos) => formatNumber(median(nanos.map(median)))),
        ...ratioCells(speedOfRuns(own, named)),
        formatRatio(speedOfRuns(own, named, 'overall').median),
      ];
    }),
  );

  const entries = Math.ceil(MANY_ENTRIES * scale);
  say(
    `\nA new process attaches to ${formatNumber(entries)} entries and reads one, ${ATTACHES} times.`,
  );
  const [[times]] = runsAlone(__filename, measureAttaching, [entries], 1);
  printTable(
    ['Attaching', 'Median, ms', 'Spread'],
    ['Another process holds the cache', 'Its last holder was killed'].map((label, at) => [
      label,
      ...figureCells(spreadOfRuns(times[at]), (millis) => formatNumber(millis, 1)),
    ]),
  );
}

export const directory: Benchmark = {
  name: 'directory',
  summary: 'a cache in a directory beside a named one, and the time to attach',
  repeats: 5,
  run,
};

if (require.main === module) serve(prepareWorker);
