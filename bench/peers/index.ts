// tiercache beside lru-cache, lmdb, Redis and memcached.
// TIERCACHE_BENCH_PART chooses one case, and TIERCACHE_BENCH_PEERS one group of peers.
import type { Benchmark, Settings } from '../harness/benchmark';
import { median } from '../harness/isolate';
import { chosenParts } from '../harness/parts';
import { isMissing } from '../harness/peers';
import { SPEED_HEADER, speedCells, speedOfRuns } from '../harness/runs';
import { formatNumber, formatRatio, printTable, say } from '../harness/table';
import { CALL_NAMES, type Call, IN_FLIGHT, SKEW, nanosOf, turnsOf } from './calls';
import { type PeerFigures, measurePeers } from './measure';
import { type Kind, PEERS } from './stores';

const CASES: Record<string, [entries: number, kind: Kind]> = {
  few: [10_000, 'string'],
  strings: [1_000_000, 'string'],
  buffers: [1_000_000, 'Buffer'],
  objects: [1_000_000, 'object'],
  many: [10_000_000, 'string'],
};
const GROUPS = {
  caches: ['tiercache, named', 'lru-cache'],
  stores: ['lmdb', 'Redis', 'memcached'],
};
const CALLS = Object.keys(CALL_NAMES) as Call[];

const has = (runs: PeerFigures[], call: Call): boolean => runs[0].turns[call] !== undefined;

function printTimes(title: string, names: string[], results: PeerFigures[][]): void {
  printTable(
    [
      title,
      'get',
      'Against tiercache',
      'get, reused key',
      'Miss',
      'set',
      'Evicting set',
      'Bytes an entry',
      'Longest loop delay, ms',
      'Full GC, ms',
    ],
    results.map((runs, at) => [
      names[at],
      formatNumber(nanosOf(runs, 'get')),
      formatRatio(speedOfRuns(turnsOf(results[0], 'get'), turnsOf(runs, 'get')).median),
      ...(['reused', 'miss', 'set', 'evict'] as const).map((call) =>
        has(runs, call) ? formatNumber(nanosOf(runs, call)) : '-',
      ),
      ...(['bytes', 'delay', 'collection'] as const).map((figure) =>
        formatNumber(median(runs.map((figures) => figures[figure]))),
      ),
    ]),
  );
}

function printSpeeds(title: string, names: string[], [own, ...others]: PeerFigures[][]): void {
  printTable(
    [`Speed of tiercache, ${title}`, 'Beside', 'tiercache, ns', 'The other, ns', ...SPEED_HEADER],
    CALLS.flatMap((call) =>
      others
        .filter((runs) => has(runs, call))
        .map((runs) => [
          CALL_NAMES[call],
          names[1 + others.indexOf(runs)],
          ...[own, runs].map((subject) => formatNumber(nanosOf(subject, call))),
          ...speedCells(turnsOf(own, call), turnsOf(runs, call)),
        ]),
    ),
  );
}

function run({ scale, repeats }: Settings): void {
  const cases = chosenParts('TIERCACHE_BENCH_PART', CASES);
  const chosen = chosenParts('TIERCACHE_BENCH_PEERS', GROUPS).flat();
  const names = ['tiercache', ...chosen].filter((name) => !isMissing(...PEERS[name].needs));
  say(
    `Nanoseconds a call, on Zipf ${SKEW}. Servers, and lmdb's writes, have ${IN_FLIGHT} calls in flight.`,
  );
  const measured = cases.map(([size, kind]) => {
    const entries = Math.max(1000, Math.round(size * scale));
    const title = `${formatNumber(entries)} ${kind}s`;
    const results = measurePeers(names, { entries, kind, calls: CALLS, scale }, repeats);
    printTimes(title, names, results);
    return { title, results };
  });
  for (const { title, results } of measured) printSpeeds(title, names, results);
}

export const peers: Benchmark = {
  name: 'peers',
  summary: 'lru-cache, lmdb, Redis and memcached, from 10,000 to 10 million entries',
  repeats: 3,
  run,
};
