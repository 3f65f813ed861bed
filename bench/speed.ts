// The main calls of `peers`, beside lru-cache alone. It is quick, and runs on any system.
import type { Benchmark, Settings } from './harness/benchmark';
import { SPEED_HEADER, speedCells } from './harness/runs';
import { formatNumber, printTable, say } from './harness/table';
import { CALL_NAMES, type Call, SKEW, nanosOf, turnsOf } from './peers/calls';
import { measurePeers } from './peers/measure';
import { installedSubjects } from './subjects';
import { VALUE_BYTES } from './workload/entries';

const ENTRIES = 1_000_000;
const CALLS: readonly Call[] = ['get', 'getMany', 'set', 'evict'];

function run({ scale, repeats }: Settings): void {
  const subjects = installedSubjects();
  const entries = Math.round(ENTRIES * scale);
  say(
    `${formatNumber(entries)} entries, ${VALUE_BYTES}-byte strings, Zipf ${SKEW}; an evicting set stores a new key`,
  );
  const results = measurePeers(subjects, { entries, kind: 'string', calls: CALLS, scale }, repeats);
  const [own, ...others] = results;
  printTable(
    [
      'Call',
      ...subjects.map((subject) => `${subject}, ns`),
      ...subjects.slice(1).flatMap((peer) => SPEED_HEADER.with(0, `Speed against ${peer}`)),
    ],
    CALLS.map((call) => [
      CALL_NAMES[call],
      ...results.map((runs) => formatNumber(nanosOf(runs, call))),
      ...others.flatMap((runs) => speedCells(turnsOf(own, call), turnsOf(runs, call))),
    ]),
  );
}

export const speed: Benchmark = {
  name: 'speed',
  summary: 'get, set and evicting set against lru-cache',
  repeats: 5,
  run,
};
