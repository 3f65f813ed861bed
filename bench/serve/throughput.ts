// redis-benchmark against both servers, in turns.
import { execFileSync } from 'node:child_process';
import type { Settings } from '../harness/benchmark';
import { type Figures, median } from '../harness/isolate';
import { sumOf } from '../harness/pairs';
import { statOf } from '../harness/process-stat';
import { ratioCells, ratioOfRuns, runsAlone, spreadOfRuns } from '../harness/runs';
import { startServer } from '../harness/servers';
import { MIB, formatNumber, formatRatio, printTable, say } from '../harness/table';
import { takeTurns } from '../harness/team';
import { VALUE_BYTES } from '../workload/entries';
import { startServe } from './server';

const KEYS = 100_000;
const CLIENTS = 50;
const TURNS = 5;
const FILLS_PER_KEY = 8;

interface Load {
  command: string;
  depth: number;
  requests: number;
}

// A turn takes about a fifth of a second, of which connecting the clients is a small part.
const LOADS: readonly Load[] = [
  { depth: 1, requests: 20_000 },
  { depth: 16, requests: 128_000 },
].flatMap((load) => ['GET', 'SET', 'INCR'].map((command) => ({ command, ...load })));

const HAS_PROC = process.platform === 'linux';

/** Requests a second, and the clock ticks of CPU time that the server used, by tiercache and Redis. */
type Turns = Figures<'rate' | 'ticks'>[][];

function ticksOf(pid: number): number {
  // utime and stime, of all its threads.
  return HAS_PROC ? sumOf(statOf(pid).slice(11, 13).map(Number)) : 0;
}

/** redis-benchmark fails at the first error reply, so a refusal never counts as a request. */
function requestsPerSecond(
  port: number,
  { command, depth, requests }: Load,
  scale: number,
): number {
  const flags = {
    '-h': '127.0.0.1',
    '-p': port,
    '-t': command,
    '-P': depth,
    '-c': CLIENTS,
    '-d': VALUE_BYTES,
    '-r': Math.ceil(KEYS * scale),
    // Its clock counts whole milliseconds, so a run must last several.
    '-n': Math.max(Math.ceil(requests * scale), 10 * CLIENTS * depth),
  };
  const csv = execFileSync(
    'redis-benchmark',
    [...Object.entries(flags).flat().map(String), '--csv'],
    { encoding: 'utf8' },
  );
  return Number(new RegExp(`^"${command}","([\\d.]+)"`, 'm').exec(csv)?.[1]);
}

/** One result for each of LOADS. */
export async function measureRates(scale: number): Promise<Turns[]> {
  const servers = [await startServe(512 * MIB), await startServer('redis-server')];
  const fill = { command: 'SET', depth: 16, requests: FILLS_PER_KEY * KEYS };
  for (const { port } of servers) requestsPerSecond(port, fill, scale);

  const results: Turns[] = [];
  for (const load of LOADS) {
    for (const { port } of servers) requestsPerSecond(port, load, scale);
    results.push(
      await takeTurns(servers, TURNS, ({ port, pid }) => {
        const before = ticksOf(pid);
        return { rate: requestsPerSecond(port, load, scale), ticks: ticksOf(pid) - before };
      }),
    );
  }
  return results;
}

function cellsOf(runs: Turns[]): string[] {
  const rates = [0, 1].map((server) => runs.map((run) => run[server].map(({ rate }) => rate)));
  const [ours, redis] = rates;
  const ratio = spreadOfRuns(
    ours.map((turns, run) => median(turns.map((rate, turn) => rate / redis[run][turn]))),
  );
  const [ourTicks, redisTicks] = [0, 1].map((server) =>
    runs.map((run) => sumOf(run[server].map(({ ticks }) => ticks))),
  );
  return [
    ...rates.map((server) => formatNumber(median(server.map(median)))),
    ...[ratio.median, ratio.lowest, ratio.highest].map(formatRatio),
    ...(redisTicks.includes(0) ? ['-', '-'] : ratioCells(ratioOfRuns(ourTicks, redisTicks))),
  ];
}

export function runThroughput({ scale, repeats }: Settings): void {
  say(
    `redis-benchmark with ${CLIENTS} clients, ${formatNumber(KEYS * scale)} keys and ${VALUE_BYTES}-byte values. One thread each; a run has ${TURNS} turns. redis-benchmark can limit either server, which their CPU time shows.`,
  );
  const [runs] = runsAlone(__filename, measureRates, [scale], repeats);
  printTable(
    [
      'Requests a second',
      'tiercache',
      'Redis',
      'Of Redis',
      'Lowest',
      'Highest',
      "CPU time, of Redis's",
      'Spread',
    ],
    LOADS.map(({ command, depth }, at) => [
      `${command}, depth ${depth}`,
      ...cellsOf(runs.map((run) => run[at])),
    ]),
  );
}
