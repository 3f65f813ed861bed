// All-fast, tiered, naive and all-slow under numactl, as in Wang 2024, 5.2.4.
import { basename } from 'node:path';
import { type Options, TierCache } from 'tiercache';
import { openTrace } from 'tiercache/model';
import { printable } from '#internal/base/text';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, type Launch, measureInTurns, measureTogether } from './harness/isolate';
import { isMissing, works } from './harness/peers';
import {
  type Contender,
  type RequestFigures,
  measureRequests,
  printRequests,
} from './harness/requests';
import { say } from './harness/table';
import { MIN_TIER_BYTES, loadAll, tierSize } from './subjects';
import { SLOW_BYTES_PER_KEY, fastBytesFor } from './tiered';
import { keyOf, newValue } from './workload/entries';
import { LONGEST_SCAN, type Workload, YCSB, ycsb } from './workload/ycsb';

const KEYS = 1_000_000;
const WARM_UP_PER_KEY = 5;
const REQUESTS_PER_KEY = 3;
const FAST_SHARE = 0.2;
const EMULATED_LATENCY_NS = 150;
const MOST_TRACE_REQUESTS = 10_000_000;

interface Trials {
  setups: Options[];
  keys: number;
  workload: string;
}

export function measureYcsb({ setups, keys, workload }: Trials): RequestFigures[] {
  const contenders = setups.map((options): Contender => {
    const cache = new TierCache<string>(options);
    loadAll(cache, keys);
    return { cache, workload: ycsb(workload, cache, keys) };
  });
  const each = workload === 'E' ? keys / (LONGEST_SCAN / 2) : keys;
  return measureRequests(
    contenders,
    Math.ceil(each * WARM_UP_PER_KEY),
    Math.ceil(each * REQUESTS_PER_KEY),
  );
}

async function readIds(path: string): Promise<{ ids: number[]; keys: number }> {
  const numbers = new Map<string | number, number>();
  const ids: number[] = [];
  for await (const { keys } of await openTrace(path)) {
    for (const key of keys) ids.push(numbers.get(key) ?? numbers.set(key, numbers.size).size - 1);
    if (ids.length >= MOST_TRACE_REQUESTS) break;
  }
  return { ids, keys: numbers.size };
}

export async function countKeys(path: string): Promise<Figures<'keys'>> {
  return { keys: (await readIds(path)).keys };
}

export async function measureTrace({ setups, workload }: Trials): Promise<RequestFigures[]> {
  const { ids } = await readIds(workload);
  const contenders = setups.map((options): Contender => {
    const cache = new TierCache<string>(options);
    let next = 0;
    const lookUp: Workload = () => () => {
      const id = ids[next++ % ids.length];
      if (cache.get(keyOf(id)) === undefined) cache.set(keyOf(id), newValue(id));
    };
    return { cache, workload: lookUp };
  });
  return measureRequests(contenders, Math.ceil(ids.length * 0.25), Math.ceil(ids.length * 0.6));
}

function findNodes(): { fast: number | null; slow: number | null } {
  using probe = new TierCache({ fast: MIN_TIER_BYTES, slow: MIN_TIER_BYTES });
  const { fast, slow } = probe.stats();
  return { fast: fast.node, slow: slow?.node ?? null };
}

function configurations(keys: number, slowNode: number | null): Record<string, Options> {
  const size = MIN_TIER_BYTES + tierSize(keys * SLOW_BYTES_PER_KEY * 1.1);
  const slow =
    slowNode === null ? { size, emulatedLatencyNs: EMULATED_LATENCY_NS } : { size, node: slowNode };
  const fast = fastBytesFor(keys, FAST_SHARE);
  return {
    'all-fast': { fast: size },
    tiered: { fast, slow },
    naive: { fast, slow, placement: 'naive' },
    'all-slow':
      slowNode === null ? { fast: MIN_TIER_BYTES, slow, placement: 'demote-only' } : { fast: slow },
  };
}

export function findSetUp(keys: number): {
  note: string;
  launch: Launch;
  setups: Record<string, Options>;
} {
  const nodes = findNodes();
  const under = ['numactl', `--cpunodebind=${nodes.fast ?? 0}`];
  return {
    note:
      nodes.slow === null
        ? `EMULATED: there is no second node, so each slow access waits ${EMULATED_LATENCY_NS} ns. All-slow keeps a fast tier of 4 MiB, which takes the writes.`
        : `Real nodes: fast on ${nodes.fast}, slow on ${nodes.slow}. All-slow has one tier, on node ${nodes.slow}, so its hits count as fast.`,
    launch: isMissing('numactl') || !works([...under, 'true']) ? {} : { under },
    setups: configurations(keys, nodes.slow),
  };
}

function run({ scale, repeats, traces }: Settings): void {
  const ycsbKeys = Math.round(KEYS * scale);
  const { note, launch, setups: ycsbSetups } = findSetUp(ycsbKeys);
  say(note);
  say(`${100 * FAST_SHARE}% of the keys fit the fast tier.`);

  const compare = (
    title: string,
    measure: typeof measureTrace | typeof measureYcsb,
    workload: string,
    keys: number,
    setups: Record<string, Options>,
  ): void => {
    if (setups.tiered.fast === MIN_TIER_BYTES)
      say(`TOO SMALL: more keys of ${title} than that fit the smallest tier.`);
    const trials = { setups: Object.values(setups), keys, workload };
    printRequests(
      title,
      Object.keys(setups),
      measureTogether(__filename, measure, trials, repeats, launch),
    );
  };
  for (const path of traces) {
    const [{ keys }] = measureInTurns(__filename, countKeys, [path], 1);
    compare(
      printable(basename(path)),
      measureTrace,
      path,
      keys,
      configurations(keys, findNodes().slow),
    );
  }
  for (const name of YCSB) compare(`YCSB ${name}`, measureYcsb, name, ycsbKeys, ycsbSetups);
}

export const tiers: Benchmark = {
  name: 'tiers',
  summary: 'all-fast, tiered, naive and all-slow on YCSB A to F',
  repeats: 1,
  run,
};
