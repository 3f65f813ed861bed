// Throughput and tail latency by processes, share of writes and popularity, beside the peers.
import { availableParallelism } from 'node:os';
import type { Settings } from '../harness/benchmark';
import { type Figures, measureTogether } from '../harness/isolate';
import { isMissing } from '../harness/peers';
import { nanosInFlight } from '../harness/servers';
import { formatNumber, printTable, say } from '../harness/table';
import { type Member, sharedNow, withTeam } from '../harness/team';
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

const ENTRIES = 1_000_000;
const PROCESSES = [1, 2, 8];
const WRITE_SHARES = [0.1, 0.5, 1];
const TIMED_MILLIS = 800;
const LEAD_IN_MILLIS = 150;

const CELLS = POPULARITIES.flatMap((popularity) =>
  WRITE_SHARES.flatMap((writeShare) =>
    PROCESSES.map((processes) => ({ popularity, writeShare, processes })),
  ),
);

type Client = Member<Order, Tally>;
type Speed = Figures<'rate' | 'tail'>;

async function measureMix(clients: readonly Client[], mix: Mix, millis: number): Promise<Speed> {
  const start = sharedNow() + LEAD_IN_MILLIS;
  const tallies = await Promise.all(
    clients.map((client) => client.ask({ ...mix, start, end: start + millis })),
  );
  return {
    rate: (1000 * tallies.reduce((sum, { calls }) => sum + calls, 0)) / millis,
    tail: quantileOf(
      tallies.map(({ latencies }) => latencies),
      0.999,
    ),
  };
}

/** One result for each store in each of CELLS. The stores take turns within a cell. */
export async function measureMatrix({
  stores,
  entries,
  millis,
}: {
  stores: string[];
  entries: number;
  millis: number;
}): Promise<Speed[]> {
  const size = Math.max(...PROCESSES);
  const jobs: Job[] = [];
  const loaders = [];
  for (const store of stores) {
    const address = await SHARED_STORES[store].start();
    const loader = SHARED_STORES[store].connect(address, entries);
    await nanosInFlight(entries, 16 * IN_FLIGHT, async (id) => loader.set(keyOf(id), newValue(id)));
    loaders.push(loader);
    for (let seed = 1; seed <= size; seed++) jobs.push({ store, address, entries, seed });
  }
  const results: Speed[] = [];
  try {
    await withTeam(CLIENT_FILE, jobs, async (clients: Client[]) => {
      const teams = stores.map((_, at) => clients.slice(at * size, (at + 1) * size));
      // Each process first compiles its code and maps the store's pages.
      for (const team of teams)
        await measureMix(team, { popularity: 'uniform', writeShare: 0.5 }, 4 * millis);
      for (const { processes, ...mix } of CELLS)
        for (const team of teams)
          results.push(await measureMix(team.slice(0, processes), mix, millis));
    });
  } finally {
    for (const loader of loaders) await loader.close?.();
  }
  return results;
}

export function runMatrix({ scale, repeats }: Settings): void {
  const entries = Math.round(ENTRIES * scale);
  const millis = Math.max(100, TIMED_MILLIS * Math.min(1, scale));
  say(
    `\n${formatNumber(entries)} entries, uniform and Zipf ${SKEW}, with the clock read at every call. memcached, and lmdb's writes, have ${IN_FLIGHT} calls in flight in each process, whose wait is in their latency. With more than ${availableParallelism()} processes, so is the wait for a core.`,
  );
  const stores = Object.keys(SHARED_STORES).filter(
    (name) => !isMissing(...SHARED_STORES[name].needs),
  );
  const results = measureTogether(__filename, measureMatrix, { stores, entries, millis }, repeats);
  printTable(
    ['Mix', 'Processes', ...stores.flatMap((name) => [`${name}, calls/s`, `${name}, p99.9 µs`])],
    CELLS.map(({ popularity, writeShare, processes }, cell) => [
      `${100 * writeShare}% writes, ${popularity}`,
      String(processes),
      ...results
        .slice(cell * stores.length, (cell + 1) * stores.length)
        .flatMap(({ rate, tail }) => [formatNumber(rate), formatNumber(tail / 1000, 1)]),
    ]),
  );
}
