// Throughput and tail latency by processes, share of writes and popularity, beside the peers.
import { availableParallelism } from 'node:os';
import type { Settings } from '../harness/benchmark';
import { type Figures, median } from '../harness/isolate';
import { sumOf } from '../harness/pairs';
import { isMissing } from '../harness/peers';
import { ratioCells, ratioOfRuns, runsAlone, spreadOfRuns } from '../harness/runs';
import { nanosInFlight } from '../harness/servers';
import { formatNumber, printTable, say } from '../harness/table';
import { type Member, sharedNow, takeTurns, withTeam } from '../harness/team';
import { keyOf, newValue } from '../workload/entries';
import {
  CLIENT_FILE,
  IN_FLIGHT,
  type Job,
  type Mix,
  type Order,
  POPULARITIES,
  SKEW,
  type Tally,
} from './client';
import { quantileOf } from './latencies';
import { SHARED_STORES } from './stores';

const ENTRIES = 250_000;
const PROCESSES = [1, 2, 8];
const TEAM_SIZE = Math.max(...PROCESSES);
const WRITE_SHARES = [0.1, 1];
// A multiple of three, so that each store and each number of processes is first as often.
const TURNS = 9;
const TIMED_MILLIS = 40;
// Every process has woken by then, even with several to a core.
const LEAD_IN_MILLIS = 30;
const WARM_UP_MILLIS = 1000;

const MIXES: Mix[] = POPULARITIES.flatMap((popularity) =>
  WRITE_SHARES.map((writeShare) => ({ popularity, writeShare })),
);

type Client = Member<Order, Tally>;

/** `gain` is the median of the turns' rates, each against one process's in the same turn. */
type Speed = Figures<'rate' | 'tail' | 'gain'>;

/** By store, and then by the number of processes. */
type Speeds = Speed[][];

function takeTurn(clients: readonly Client[], mix: Mix, millis: number): Promise<Tally[]> {
  const start = sharedNow() + LEAD_IN_MILLIS;
  return Promise.all(clients.map((client) => client.ask({ ...mix, start, end: start + millis })));
}

async function measureMix(teams: readonly Client[][], mix: Mix, turns: number): Promise<Speeds> {
  const tallies = await takeTurns(teams, turns, async (team, turn) => {
    // Other processes work in each turn, so that no one's luck decides a figure.
    const rotated = team.map((_, at) => team[(turn + at) % team.length]);
    const byCount: Tally[][] = [];
    for (let place = 0; place < PROCESSES.length; place++) {
      const at = (turn + place) % PROCESSES.length;
      byCount[at] = await takeTurn(rotated.slice(0, PROCESSES[at]), mix, TIMED_MILLIS);
    }
    return byCount;
  });
  const callsOf = (turn: Tally[]): number => sumOf(turn.map(({ calls }) => calls));
  return tallies.map((byTurn) =>
    PROCESSES.map((_, at) => {
      const all = byTurn.flatMap((byCount) => byCount[at]);
      return {
        rate: (1000 * callsOf(all)) / (turns * TIMED_MILLIS),
        tail: quantileOf(
          all.map(({ latencies }) => latencies),
          0.999,
        ),
        gain: median(byTurn.map((byCount) => callsOf(byCount[at]) / callsOf(byCount[0]))),
      };
    }),
  );
}

/** One result for each of MIXES. */
export async function measureMatrix({
  stores,
  entries,
  turns,
}: {
  stores: string[];
  entries: number;
  turns: number;
}): Promise<Speeds[]> {
  const jobs: Job[] = [];
  const loaders = [];
  for (const store of stores) {
    const address = await SHARED_STORES[store].start();
    const loader = SHARED_STORES[store].connect(address, entries);
    await nanosInFlight(entries, 16 * IN_FLIGHT, async (id) => loader.set(keyOf(id), newValue(id)));
    loaders.push(loader);
    for (let seed = 1; seed <= TEAM_SIZE; seed++) jobs.push({ store, address, entries, seed });
  }
  try {
    return await withTeam(CLIENT_FILE, jobs, async (clients: Client[]) => {
      const teams = stores.map((_, at) => clients.slice(at * TEAM_SIZE, (at + 1) * TEAM_SIZE));
      for (const team of teams)
        await takeTurn(team, { popularity: 'uniform', writeShare: 0.5 }, WARM_UP_MILLIS);
      const results: Speeds[] = [];
      for (const mix of MIXES) results.push(await measureMix(teams, mix, turns));
      return results;
    });
  } finally {
    for (const loader of loaders) await loader.close?.();
  }
}

export function runMatrix({ scale, repeats }: Settings): void {
  const entries = Math.round(ENTRIES * scale);
  const turns = Math.ceil(TURNS * Math.min(1, scale));
  say(
    `\n${formatNumber(entries)} entries, uniform and Zipf ${SKEW}, with the clock read at every call. memcached, and lmdb's writes, have ${IN_FLIGHT} calls in flight in each process, whose wait is in their latency. With more than ${availableParallelism()} processes, so is the wait for a core.`,
  );
  const stores = Object.keys(SHARED_STORES).filter(
    (name) => !isMissing(...SHARED_STORES[name].needs),
  );
  const [runs] = runsAlone(__filename, measureMatrix, [{ stores, entries, turns }], repeats);
  const peers = stores.slice(1);
  printTable(
    [
      'Mix',
      'Processes',
      ...stores.flatMap((name) => [`${name}, calls/s`, `${name}, p99.9 µs`]),
      ...['one process', ...peers].flatMap((name) => [`Against ${name}`, 'Spread']),
    ],
    MIXES.flatMap(({ popularity, writeShare }, mix) =>
      PROCESSES.map((processes, at) => {
        const of = (store: number, name: keyof Speed): number[] =>
          runs.map((run) => run[mix][store][at][name]);
        return [
          `${100 * writeShare}% writes, ${popularity}`,
          String(processes),
          ...stores.flatMap((_, store) => [
            formatNumber(median(of(store, 'rate'))),
            formatNumber(median(of(store, 'tail')) / 1000, 1),
          ]),
          ...ratioCells(spreadOfRuns(of(0, 'gain'))),
          ...peers.flatMap((_, peer) =>
            ratioCells(ratioOfRuns(of(0, 'rate'), of(peer + 1, 'rate'))),
          ),
        ];
      }),
    ),
  );
}
