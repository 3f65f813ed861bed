// Reads of caches that are small enough for lru-cache to be at its best, and the loads on which the
// heap tier cannot help and must not hurt. Each subject has its own process, and they take turns.
import { type Options, TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { median } from './harness/isolate';
import { timeFrozenTurns } from './harness/pairs';
import { isMissing } from './harness/peers';
import { SPEED_HEADER, runsInRelay, speedCells } from './harness/runs';
import { MIB, formatNumber, printTable, say } from './harness/table';
import { lruCache } from './subjects';
import { keyOf, newValue } from './workload/entries';
import { seededRandom } from './workload/random';
import { newEntity, newPage } from './workload/records';
import { ZipfKeys } from './workload/zipf';

const CALLS_PER_TURN = 50_000;
const TURNS = 21;
const WARM_UP_TURNS = 12;
const HOUR = 3_600_000;
const ROOMY_HEAP = 64 * MIB;

const VALUES = { strings: newValue, objects: newEntity, pages: newPage };

interface Load {
  values: keyof typeof VALUES;
  entries: number;
  options?: Options;
  skew?: number;
  writeShare?: number;
  /** lru-cache, unless it is the same cache with `heap: 0`. */
  isBesideNoHeap?: boolean;
}

const SHARED: Options = { copy: false, heap: ROOMY_HEAP };
const LOADS: Record<string, Load> = {
  '10,000 strings': { values: 'strings', entries: 10_000 },
  '10,000 objects, copy: false': { values: 'objects', entries: 10_000, options: SHARED },
  'The same, named and with a ttl': {
    values: 'objects',
    entries: 10_000,
    options: { ...SHARED, name: 'bench', ttl: HOUR },
  },
  '10,000 objects, copied': { values: 'objects', entries: 10_000 },
  '500 pages': { values: 'pages', entries: 500, options: { heap: ROOMY_HEAP } },
  'A million strings': { values: 'strings', entries: 1_000_000, isBesideNoHeap: true },
  'The same, uniform': { values: 'strings', entries: 1_000_000, skew: 0, isBesideNoHeap: true },
  '10,000 strings, half writes': {
    values: 'strings',
    entries: 10_000,
    writeShare: 0.5,
    isBesideNoHeap: true,
  },
};

interface Trial {
  name: string;
  scale: number;
  isPeer: boolean;
}

interface Subject {
  get(key: string): unknown;
  set(key: string, value: object | string): unknown;
}

function open({ options = {}, isBesideNoHeap }: Load, entries: number, isPeer: boolean): Subject {
  if (isPeer && !isBesideNoHeap) return new (lruCache())({ max: entries, ttl: options.ttl });
  return new TierCache({
    fast: 64 * MIB + 512 * entries,
    ...options,
    name: options.name && `${options.name} ${process.pid}`,
    ...(isPeer && { heap: 0 }),
  });
}

export function runLoad({ name, scale, isPeer }: Trial): number[] {
  const load = LOADS[name];
  const { skew = 0.99, writeShare = 0 } = load;
  const [entries, calls] = [load.entries, CALLS_PER_TURN].map((count) => Math.ceil(count * scale));
  const make = VALUES[load.values];
  const ids = new ZipfKeys(entries, skew).draw(calls * (WARM_UP_TURNS + TURNS));
  const random = seededRandom(2);
  const writes = new Uint8Array(ids.length).map(() => Number(random() < writeShare));
  const cache = open(load, entries, isPeer);
  for (let id = 0; id < entries; id++) cache.set(keyOf(id), make(id));

  const play = (turn: number): void => {
    for (let at = turn * calls; at < (turn + 1) * calls; at++) {
      if (writes[at]) cache.set(keyOf(ids[at]), make(at));
      else if (cache.get(keyOf(ids[at])) === undefined) throw new Error('An entry was lost.');
    }
  };
  for (let turn = 0; turn < WARM_UP_TURNS; turn++) play(TURNS + turn);
  return timeFrozenTurns(play, TURNS).map((millis) => (1e6 * millis) / calls);
}

function run({ scale, repeats }: Settings): void {
  say('Zipf 0.99 unless it says uniform, with a new key for each call.');
  const names = Object.keys(LOADS);
  const usable = isMissing('lru-cache') ? names.filter((one) => LOADS[one].isBesideNoHeap) : names;
  printTable(
    ['Load', 'Beside', 'tiercache, ns', 'The other, ns', ...SPEED_HEADER],
    usable.map((name) => {
      const trials = [false, true].map((isPeer) => ({ name, scale, isPeer }));
      const [own, peer] = runsInRelay(__filename, runLoad, trials, repeats);
      return [
        name,
        LOADS[name].isBesideNoHeap ? 'heap: 0' : 'lru-cache',
        ...[own, peer].map((runs) => formatNumber(median(runs.map(median)))),
        ...speedCells(own, peer),
      ];
    }),
  );
}

export const small: Benchmark = {
  name: 'small',
  summary: 'reads of small caches beside lru-cache, and what the heap tier costs elsewhere',
  repeats: 5,
  run,
};
