// How soon writes go on after a writer is killed with a lock in its hands.
import { setTimeout as sleep } from 'node:timers/promises';
import { TierCache } from 'tiercache';
import type { Settings } from '../harness/benchmark';
import { type Figures, median } from '../harness/isolate';
import { statOf } from '../harness/process-stat';
import { figureCells, runsAlone, spreadOfRuns } from '../harness/runs';
import { SHORT_PAUSES } from '../harness/stalls';
import { formatNumber, printTable, say } from '../harness/table';
import { serve, withTeam } from '../harness/team';
import { loadAll, tierSize } from '../subjects';
import { uniformWriter } from './writes';

const ENTRIES = 10_000_000;
const DEATHS = 7;
const MOST_KILLS = 300;
const LIFE_MILLIS = 50;

// With more, a new process spends its life on page faults, and seldom dies holding a lock.
const VICTIM_KEYS = 1000;

// Enough keys to meet every lock many times over.
const SWEEP_WRITES = 20_000;
const WRITES_PER_LOOK = 32;

// The kernel's PF_EXITING, in the ninth field of /proc/PID/stat.
const EXITING = 0x4;

const ROWS = {
  atLeast: "From the lock's release, at least",
  atMost: "From the lock's release, at most",
  fromSignal: 'From the signal',
  longest: `The longest of the next ${formatNumber(SWEEP_WRITES)} writes`,
};

type Death = Figures<keyof typeof ROWS>;

interface Job {
  name: string;
  entries: number;
}

function prepareVictim({ name, entries }: Job): () => void {
  const write = uniformWriter(
    new TierCache<string>({ name }),
    Math.min(entries, VICTIM_KEYS),
    process.pid,
  );
  const keepWriting = (): void => {
    write(10_000);
    setImmediate(keepWriting);
  };
  setImmediate(keepWriting);
  return () => undefined;
}

function isExiting(pid: number): boolean {
  return (Number(statOf(pid)[6]) & EXITING) !== 0;
}

/**
 * The kernel marks a thread as exiting, then releases its robust locks, and only then takes its
 * memory apart. So the release lies between the last look that finds no mark and the first that
 * finds it. They are far apart only if the dying process takes this one's core meanwhile.
 */
function killAndWatch(pid: number): Figures<'signalled' | 'alive' | 'dead'> {
  const signalled = performance.now();
  process.kill(pid, 'SIGKILL');
  for (let alive = signalled; ;) {
    const now = performance.now();
    if (isExiting(pid)) return { signalled, alive, dead: performance.now() };
    alive = now;
  }
}

/** Undefined if the death left nothing to repair. */
function survive(
  cache: TierCache<string>,
  write: (count: number) => void,
  victim: number,
): Death | undefined {
  const { repairs } = cache.stats();
  const { signalled, alive, dead } = killAndWatch(victim);
  let resumed: number | undefined;
  let longest = 0;
  for (let step = 1; step <= SWEEP_WRITES; step++) {
    const start = performance.now();
    write(1);
    longest = Math.max(longest, performance.now() - start);
    if (resumed === undefined && step % WRITES_PER_LOOK === 0 && cache.stats().repairs > repairs)
      resumed = performance.now();
  }
  if (resumed === undefined) return undefined;
  return {
    atLeast: resumed - dead,
    atMost: resumed - alive,
    fromSignal: resumed - signalled,
    longest,
  };
}

/** One result for each of ROWS. */
export async function measureDeaths(entries: number): Promise<Figures<'median' | 'slowest'>[]> {
  const job: Job = { name: `bench-${process.pid}`, entries };
  const cache = new TierCache<string>({ name: job.name, fast: tierSize(entries * 400 + 2 ** 22) });
  loadAll(cache, entries);
  const write = uniformWriter(cache, entries, 0);
  write(SWEEP_WRITES);
  const deaths: Death[] = [];
  for (let kills = 0; deaths.length < DEATHS; kills++) {
    if (kills === MOST_KILLS)
      throw new Error(`Only ${deaths.length} of ${kills} kills left a repair.`);
    const death = await withTeam(__filename, [job], async ([victim]) => {
      await sleep(LIFE_MILLIS);
      return survive(cache, write, victim.pid);
    });
    if (death !== undefined) deaths.push(death);
  }
  return (Object.keys(ROWS) as (keyof Death)[]).map((name) => {
    const times = deaths.map((death) => death[name]);
    return { median: median(times), slowest: Math.max(...times) };
  });
}

export function runDeaths({ scale, repeats }: Settings): void {
  const entries = Math.round(ENTRIES * scale);
  say(
    `\nA writer is killed, and another writes random keys until the repair is counted. A run has ${DEATHS} deaths that left one, at ${formatNumber(entries)} entries.`,
  );
  const [runs] = runsAlone(__filename, measureDeaths, [entries], repeats, SHORT_PAUSES);
  const format = (millis: number): string => formatNumber(millis, 2);
  printTable(
    ['A write after a death', 'Median, ms', 'Slowest', 'Spread'],
    Object.values(ROWS).map((label, at) => {
      const [middle, spread] = figureCells(spreadOfRuns(runs.map((run) => run[at].median)), format);
      return [label, middle, format(Math.max(...runs.map((run) => run[at].slowest))), spread];
    }),
  );
}

if (require.main === module) serve(prepareVictim);
