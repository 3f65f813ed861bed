// redis-benchmark against both servers, in turns.
import { execFileSync } from 'node:child_process';
import type { Settings } from '../harness/benchmark';
import { type Figures, measureTogether, median } from '../harness/isolate';
import { startServer } from '../harness/servers';
import { MIB, formatNumber, formatRatio, printTable, say } from '../harness/table';
import { VALUE_BYTES } from '../workload/entries';
import { startServe } from './server';

const KEYS = 100_000;
const CLIENTS = 50;
const ROUNDS = 5;
const FILLS_PER_KEY = 8;

interface Load {
  command: string;
  depth: number;
  requests: number;
}

const LOADS: readonly Load[] = [
  { depth: 1, requests: 60_000 },
  { depth: 16, requests: 400_000 },
].flatMap((load) => ['GET', 'SET', 'INCR'].map((command) => ({ command, ...load })));

type Rates = Figures<'ours' | 'redis' | 'ratio' | 'lowest' | 'highest'>;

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

export async function measureRates(scale: number): Promise<Rates[]> {
  const servers = [await startServe(512 * MIB), await startServer('redis-server')];
  const fill = { command: 'SET', depth: 16, requests: FILLS_PER_KEY * KEYS };
  for (const { port } of servers) requestsPerSecond(port, fill, scale);

  return LOADS.map((load) => {
    const warmUp = { ...load, requests: load.requests / 2 };
    for (const { port } of servers) requestsPerSecond(port, warmUp, scale);
    const rates: number[][] = [[], []];
    for (let round = 0; round < ROUNDS; round++)
      for (const at of round % 2 === 0 ? [0, 1] : [1, 0])
        rates[at].push(requestsPerSecond(servers[at].port, load, scale));
    const ratios = rates[0].map((rate, round) => rate / rates[1][round]);
    return {
      ours: median(rates[0]),
      redis: median(rates[1]),
      ratio: median(ratios),
      lowest: Math.min(...ratios),
      highest: Math.max(...ratios),
    };
  });
}

export function runThroughput({ scale, repeats }: Settings): void {
  say(
    `redis-benchmark with ${CLIENTS} clients, ${formatNumber(KEYS * scale)} keys and ${VALUE_BYTES}-byte values. One thread each; medians of ${ROUNDS} turns.`,
  );
  printTable(
    ['Requests a second', 'tiercache', 'Redis', 'Of Redis', 'Lowest', 'Highest'],
    measureTogether(__filename, measureRates, scale, repeats).map((rates, at) => [
      `${LOADS[at].command}, depth ${LOADS[at].depth}`,
      ...[rates.ours, rates.redis].map((rate) => formatNumber(rate)),
      ...[rates.ratio, rates.lowest, rates.highest].map(formatRatio),
    ]),
  );
}
