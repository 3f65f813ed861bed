// A tiered cache beside caches in one kind of memory, as in Wang 2024, 5.2.4. With several nodes it
// runs under numactl on real memory. With one, slow memory is emulated.
import { basename } from 'node:path';
import { checkChoice } from '#internal/base/checks';
import { printable } from '#internal/base/text';
import { readHost } from '#internal/host/host';
import { isUsable } from '#internal/host/nodes';
import type { Benchmark, Settings } from './harness/benchmark';
import { TURNS, sumOf } from './harness/pairs';
import {
  type RequestFigures,
  compareRuns,
  explainRequests,
  figureOf,
  measureRequests,
  printRequests,
} from './harness/requests';
import { formatSpread, runsInRelay } from './harness/runs';
import { formatShare, printTable, say } from './harness/table';
import { printNodes } from './nodes';
import {
  EMULATED_LATENCY_NS,
  type Nodes,
  type SetUp,
  findNodes,
  launchNear,
  openSetUp,
  slowTier,
} from './slow-memory';
import { MIN_TIER_BYTES, loadAll, tierSize } from './subjects';
import { SLOW_BYTES_PER_KEY, fastBytesFor } from './tiered';
import { numberKeys, receiveIds } from './trace-ids';
import { keyOf, newValue } from './workload/entries';
import { LONGEST_SCAN, type Workload, YCSB, ycsb } from './workload/ycsb';

const KEYS = 1_000_000;
const WARM_UP_PER_KEY = 5;
const REQUESTS_PER_KEY = 3;
const FAST_SHARE = 0.2;
// Some 10 to 25 ms of a trace. Much shorter turns would time the refilling of the processor's cache.
// A short trace gets `TURNS` all the same, as the median of a few pairs is mostly chance.
const REQUESTS_PER_TURN = 25_000;

const SET_UPS = ['all-fast', 'tiered', 'naive', 'all-slow'];
const EMULATED_SET_UPS = [...SET_UPS, 'control', 'twin'];
const REAL_SET_UPS = [...SET_UPS, 'interleaved', 'twin'];

interface YcsbTrial {
  options: SetUp;
  keys: number;
  workload: string;
}

/** The runs of one workload, by set-up. */
interface Outcome {
  title: string;
  figures: Record<string, RequestFigures[]>;
}

export function runYcsb({ options, keys, workload }: YcsbTrial): RequestFigures {
  const scans = workload === 'E';
  const cache = openSetUp({ ...options, ordered: scans });
  const each = scans ? keys / (LONGEST_SCAN / 2) : keys;
  return measureRequests(
    { cache, workload: ycsb(workload, cache, keys), load: () => loadAll(cache, keys) },
    Math.ceil(each * WARM_UP_PER_KEY),
    Math.ceil(each * REQUESTS_PER_KEY),
  );
}

export async function runTrace(options: SetUp): Promise<RequestFigures> {
  const ids = await receiveIds();
  const cache = openSetUp(options);
  const lookUp: Workload = () => (step) => {
    const id = ids[step % ids.length];
    if (cache.get(keyOf(id)) === undefined) cache.set(keyOf(id), newValue(id));
  };
  const count = Math.ceil(ids.length * 0.6);
  const turns = Math.max(TURNS, Math.round(count / REQUESTS_PER_TURN));
  return measureRequests({ cache, workload: lookUp }, Math.ceil(ids.length * 0.25), count, turns);
}

export function setUpsFor(
  keys: number,
  nodes: Nodes | null,
): Record<string, SetUp & { fast: { size: number } }> {
  const size = MIN_TIER_BYTES + tierSize(keys * SLOW_BYTES_PER_KEY * 1.1);
  const fast = { size: fastBytesFor(keys, FAST_SHARE), node: nodes?.fast };
  const slow = slowTier(size, nodes);
  const allFast = { fast: { size, node: nodes?.fast } };
  const everywhere = {
    'all-fast': allFast,
    twin: allFast,
    tiered: { fast, slow },
    naive: { fast, slow, placement: 'naive' as const },
  };
  if (nodes === null)
    return {
      ...everywhere,
      'all-slow': { fast: { size }, fastLatencyNs: EMULATED_LATENCY_NS },
      control: { fast, slow: size },
    };
  return {
    ...everywhere,
    'all-slow': { fast: slow },
    interleaved: { fast: { size }, interleave: [nodes.fast, nodes.slow] },
  };
}

/** A cache with one tier counts all its hits as fast, wherever that tier lies. */
function byMemory(name: string, figures: RequestFigures): RequestFigures {
  const slowShare = { 'all-slow': 1, interleaved: 0.5 }[name];
  if (slowShare === undefined) return figures;
  const hits = figures.fastHits;
  return { ...figures, fastHits: hits * (1 - slowShare), slowHits: hits * slowShare };
}

function describeMemory(nodes: Nodes | null): string {
  return nodes
    ? `Real nodes: fast on ${nodes.fast}, slow on ${nodes.slow}, and no emulated delay. All-fast is all-local, and all-slow is all-remote. Interleaved takes its pages from both nodes in turn, so half its hits count as slow.`
    : `EMULATED: there is no second node, so each slow access waits ${EMULATED_LATENCY_NS} ns. In all-slow the index waits too. Control is tiered with no delay: the cost of tiering itself.`;
}

function summarize(group: string, outcomes: readonly Outcome[]): string[][] {
  if (outcomes.length === 0) return [];
  const speeds = outcomes.map(({ figures }) => compareRuns(figures.tiered, figures['all-fast']));
  const rows = outcomes.map(({ title, figures: { tiered, 'all-slow': allSlow } }, at) => {
    const { paired, overall, quartiles } = speeds[at];
    const lead = allSlow && compareRuns(tiered, allSlow);
    return [
      title,
      formatShare(paired.median),
      ...(lead
        ? [
            formatShare(lead.paired.median),
            lead.paired.lowest > 1 ? 'yes' : 'no',
            formatShare(figureOf(allSlow, 'fastHits').median),
          ]
        : ['', '', '']),
      quartiles,
      formatShare(overall.median),
      lead ? lead.quartiles : '',
      formatSpread(paired, formatShare),
      lead ? formatSpread(lead.paired, formatShare) : '',
    ];
  });
  const across = (label: string, combine: (shares: number[]) => number): string[] => {
    const [paired, overall] = (['paired', 'overall'] as const).map((name) =>
      formatShare(combine(speeds.map((speed) => speed[name].median))),
    );
    return [`${group}, ${label}`, paired, '', '', '', '', overall, '', '', ''];
  };
  return [
    ...rows,
    across('mean', (shares) => sumOf(shares) / shares.length),
    across('lowest', (shares) => Math.min(...shares)),
  ];
}

/** The benchmark, or a part of it: `workloads` are letters of YCSB, and `setups` are rows. */
export function compareTiers({
  scale = 1,
  repeats = 1,
  traces = [],
  workloads = YCSB,
  setups: chosen,
}: Partial<Settings> & { workloads?: readonly string[]; setups?: readonly string[] }): void {
  for (const name of workloads) checkChoice(name, 'A workload', YCSB);
  const nodes = findNodes();
  const known = nodes ? REAL_SET_UPS : EMULATED_SET_UPS;
  const names = chosen ?? known;
  for (const name of names) checkChoice(name, 'A set-up', known);
  const launch = launchNear(nodes);
  say(describeMemory(nodes));
  say(`${100 * FAST_SHARE}% of the keys fit the fast tier.`);
  explainRequests(repeats);
  if (nodes && launch.under) {
    const usable = readHost()
      .nodes.filter(isUsable)
      .map(({ id }) => id);
    printNodes(
      nodes.fast,
      usable.filter((id) => id !== nodes.fast),
      scale,
    );
  }

  const compare = (
    title: string,
    setups: ReturnType<typeof setUpsFor>,
    measure: (chosen: SetUp[]) => RequestFigures[][],
  ): Outcome => {
    if (setups.tiered.fast.size === MIN_TIER_BYTES)
      say(`TOO SMALL: more keys of ${title} than that fit the smallest tier.`);
    const results = measure(names.map((name) => setups[name])).map((runs, at) =>
      runs.map((figures) => byMemory(names[at], figures)),
    );
    printRequests(title, names, results);
    return { title, figures: Object.fromEntries(names.map((name, at) => [name, results[at]])) };
  };
  const onTraces = traces.map((path) => {
    const { keys, input } = numberKeys(path);
    return compare(printable(basename(path)), setUpsFor(keys, nodes), (setups) =>
      runsInRelay(__filename, runTrace, setups, repeats, launch, input),
    );
  });
  const keys = Math.round(KEYS * scale);
  const ycsbSetups = workloads.length > 0 ? setUpsFor(keys, nodes) : {};
  const onYcsb = workloads.map((workload) =>
    compare(`YCSB ${workload}`, ycsbSetups, (setups) => {
      const trials = setups.map((options) => ({ options, keys, workload }));
      return runsInRelay(__filename, runYcsb, trials, repeats, launch);
    }),
  );
  if (names.includes('all-fast') && names.includes('tiered'))
    printTable(
      [
        'Tiered',
        'Of all-fast',
        'Of all-slow',
        'Ahead of all-slow',
        "All-slow's fast hits",
        'Quartiles, of all-fast',
        'By total time',
        'Quartiles, of all-slow',
        'Spread, of all-fast',
        'Spread, of all-slow',
      ],
      [...summarize('Traces', onTraces), ...summarize('YCSB', onYcsb)],
    );
}

export const tiers: Benchmark = {
  name: 'tiers',
  summary: 'all-fast, tiered, naive and all-slow on YCSB A to F',
  repeats: 1,
  run: compareTiers,
};
