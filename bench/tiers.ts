// All-fast, tiered, naive and all-slow under numactl, as in Wang 2024, 5.2.4.
import { basename } from 'node:path';
import { arrayBuffer } from 'node:stream/consumers';
import { type Options, TierCache } from 'tiercache';
import { checkChoice } from '#internal/base/checks';
import { printable } from '#internal/base/text';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, type Launch, measureInTurns, measureTogether } from './harness/isolate';
import { isMissing, works } from './harness/peers';
import { runRelay } from './harness/relay';
import { type RequestFigures, measureRequests, printRequests } from './harness/requests';
import { formatShare, printTable, say } from './harness/table';
import { MIN_TIER_BYTES, loadAll, tierSize } from './subjects';
import { SLOW_BYTES_PER_KEY, fastBytesFor } from './tiered';
import { keyOf, newValue } from './workload/entries';
import { readIds } from './workload/trace';
import { LONGEST_SCAN, type Workload, YCSB, ycsb } from './workload/ycsb';

const KEYS = 1_000_000;
const WARM_UP_PER_KEY = 5;
const REQUESTS_PER_KEY = 3;
const FAST_SHARE = 0.2;
const EMULATED_LATENCY_NS = 150;

const SET_UPS = ['all-fast', 'tiered', 'naive', 'all-slow'];

interface Trials {
  setups: Options[];
  keys: number;
  workload: string;
}

interface YcsbTrial {
  options: Options;
  keys: number;
  workload: string;
}

/** The figures of one workload, by set-up. */
interface Outcome {
  title: string;
  figures: Record<string, RequestFigures>;
}

export function runYcsb({ options, keys, workload }: YcsbTrial): RequestFigures {
  const scans = workload === 'E';
  const cache = new TierCache<string>({ ...options, ordered: scans });
  const each = scans ? keys / (LONGEST_SCAN / 2) : keys;
  return measureRequests(
    { cache, workload: ycsb(workload, cache, keys), load: () => loadAll(cache, keys) },
    Math.ceil(each * WARM_UP_PER_KEY),
    Math.ceil(each * REQUESTS_PER_KEY),
  );
}

export function measureYcsb({ setups, keys, workload }: Trials): Promise<RequestFigures[]> {
  return runRelay(
    __filename,
    runYcsb,
    setups.map((options) => ({ options, keys, workload })),
  );
}

export async function countKeys(path: string): Promise<Figures<'keys'>> {
  return { keys: (await readIds(path)).keys };
}

/** The key numbers come on standard input, so that the trace is parsed once for all set-ups. */
export async function runTrace(options: Options): Promise<RequestFigures> {
  const ids = new Int32Array(await arrayBuffer(process.stdin));
  const cache = new TierCache<string>(options);
  const lookUp: Workload = () => (step) => {
    const id = ids[step % ids.length];
    if (cache.get(keyOf(id)) === undefined) cache.set(keyOf(id), newValue(id));
  };
  return measureRequests(
    { cache, workload: lookUp },
    Math.ceil(ids.length * 0.25),
    Math.ceil(ids.length * 0.6),
  );
}

export async function measureTrace({ setups, workload }: Trials): Promise<RequestFigures[]> {
  const { ids } = await readIds(workload);
  return runRelay(__filename, runTrace, setups, new Uint8Array(Int32Array.from(ids).buffer));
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

function findMachine(): { note: string; launch: Launch; slowNode: number | null } {
  const nodes = findNodes();
  const under = ['numactl', `--cpunodebind=${nodes.fast ?? 0}`];
  return {
    note:
      nodes.slow === null
        ? `EMULATED: there is no second node, so each slow access waits ${EMULATED_LATENCY_NS} ns. All-slow keeps the smallest fast tier, 4 MiB, which takes the writes. With few keys it serves many hits too: see its fast hits.`
        : `Real nodes: fast on ${nodes.fast}, slow on ${nodes.slow}. All-slow has one tier, on node ${nodes.slow}, so its hits count as fast.`,
    launch: isMissing('numactl') || !works([...under, 'true']) ? {} : { under },
    slowNode: nodes.slow,
  };
}

export function findSetUp(keys: number): { launch: Launch; setups: Record<string, Options> } {
  const { launch, slowNode } = findMachine();
  return { launch, setups: configurations(keys, slowNode) };
}

function summarize(group: string, outcomes: readonly Outcome[]): string[][] {
  if (outcomes.length === 0) return [];
  const shares = outcomes.map(({ figures }) => figures['all-fast'].nanos / figures.tiered.nanos);
  const mean = shares.reduce((sum, share) => sum + share) / shares.length;
  const rows = outcomes.map(({ title, figures: { tiered, 'all-slow': allSlow } }, at) => [
    title,
    formatShare(shares[at]),
    ...(allSlow
      ? [
          formatShare(allSlow.nanos / tiered.nanos),
          tiered.nanos < allSlow.nanos ? 'yes' : 'no',
          formatShare(allSlow.fastHits),
        ]
      : ['', '', '']),
  ]);
  return [
    ...rows,
    [`${group}, mean`, formatShare(mean), '', '', ''],
    [`${group}, lowest`, formatShare(Math.min(...shares)), '', '', ''],
  ];
}

/** The benchmark, or a part of it: `workloads` are letters of YCSB, and `setups` are rows. */
export function compareTiers({
  scale = 1,
  repeats = 1,
  traces = [],
  workloads = YCSB,
  setups: names = SET_UPS,
}: Partial<Settings> & { workloads?: readonly string[]; setups?: readonly string[] }): void {
  for (const name of workloads) checkChoice(name, 'A workload', YCSB);
  for (const name of names) checkChoice(name, 'A set-up', SET_UPS);
  const { note, launch, slowNode } = findMachine();
  say(note);
  say(
    `${100 * FAST_SHARE}% of the keys fit the fast tier. No set-up gets a pause: each is frozen outside its turns.`,
  );

  const compare = (
    title: string,
    measure: typeof measureYcsb,
    workload: string,
    keys: number,
    setups: Record<string, Options>,
  ): Outcome => {
    if (setups.tiered.fast === MIN_TIER_BYTES)
      say(`TOO SMALL: more keys of ${title} than that fit the smallest tier.`);
    const trials = { setups: names.map((name) => setups[name]), keys, workload };
    const results = measureTogether(__filename, measure, trials, repeats, launch);
    printRequests(title, names, results);
    return { title, figures: Object.fromEntries(names.map((name, at) => [name, results[at]])) };
  };
  const onTraces = traces.map((path) => {
    const [{ keys }] = measureInTurns(__filename, countKeys, [path], 1);
    return compare(
      printable(basename(path)),
      measureTrace,
      path,
      keys,
      configurations(keys, slowNode),
    );
  });
  const ycsbKeys = Math.round(KEYS * scale);
  const ycsbSetups = workloads.length > 0 ? configurations(ycsbKeys, slowNode) : {};
  const onYcsb = workloads.map((name) =>
    compare(`YCSB ${name}`, measureYcsb, name, ycsbKeys, ycsbSetups),
  );
  if (names.includes('all-fast') && names.includes('tiered'))
    printTable(
      ['Tiered', 'Of all-fast', 'Of all-slow', 'Ahead of all-slow', "All-slow's fast hits"],
      [...summarize('Traces', onTraces), ...summarize('YCSB', onYcsb)],
    );
}

export const tiers: Benchmark = {
  name: 'tiers',
  summary: 'all-fast, tiered, naive and all-slow on YCSB A to F',
  repeats: 1,
  run: compareTiers,
};
