// sdTMM's throughput by size of value, and its tail latency (Wang 2024, 5.2.4.3 and 5.2.6). Unlike the
// other experiments, these are timed, so the background threads run.
import type { Options } from 'tiercache';
import { speedOf } from '../harness/pairs';
import { EMULATED_LATENCY_NS } from '../slow-memory';
import { VALUE_BYTES } from '../workload/entries';
import { PAPERS_RULE } from './case-studies';
import type { Figure, Trial } from './figures';
import { type Load, PERCENTILES, emulatedTiers, timeSetUps } from './timed-requests';

const NAIVE: Options = { ...PAPERS_RULE, placement: 'naive' };

export function throughput(trial: Trial): Figure[] {
  const sizes = [
    { title: '300 B', valueBytes: VALUE_BYTES, paper: ['97.5%', '73.3%'] },
    { title: '4 KB', valueBytes: 4096, paper: ['93.0%', '75.7%'] },
  ];
  return sizes.flatMap(({ title, valueBytes, paper }) => {
    const load: Load = { ...trial, study: 'reversed', valueBytes, timesEachCall: false };
    const tiers = emulatedTiers(load, 0.5);
    const setUps = [{}, { ...tiers, ...PAPERS_RULE }, tiers, { ...tiers, ...NAIVE }, {}];
    const [allFast, ...others] = timeSetUps(load, setUps);
    // By total time, as the median turn would leave out the few that follow the shift.
    const [theirs, ours, naive, twin] = others.map(
      ({ turns }) => speedOf(turns, allFast.turns).overall,
    );
    return [
      { label: `Throughput of all-fast's, ${title}`, paper: paper[0], theirs, ours },
      { label: 'The same, naive', paper: paper[1], theirs: naive },
      { label: "The same, all-fast's twin", theirs: twin },
    ].map((figure) => ({ ...figure, isTimed: true }));
  });
}

// Table 5.1, in nanoseconds.
const PAPERS_TAILS = {
  get: {
    allFast: ['1,046', '1,963', '2,834'],
    tiered: ['2,069', '2,806', '4,109'],
    allSlow: ['2,464', '3,459', '6,190'],
  },
  set: {
    allFast: ['1,179', '5,265', '11,380'],
    tiered: ['2,211', '7,823', '16,964'],
    allSlow: ['2,655', '12,284', '19,007'],
  },
};

export function tailLatency(trial: Trial): Figure[] {
  const load: Load = { ...trial, study: 'swapped', valueBytes: VALUE_BYTES, timesEachCall: true };
  const tiers = emulatedTiers(load, 0.25);
  const [allFast, theirs, ours, allSlow] = timeSetUps(load, [
    {},
    { ...tiers, ...PAPERS_RULE },
    tiers,
    { fastLatencyNs: EMULATED_LATENCY_NS },
  ]);
  return (['get', 'set'] as const).flatMap((call) =>
    PERCENTILES.flatMap((rank, at) => [
      {
        label: `${call} p${rank}, ns: all-fast`,
        paper: PAPERS_TAILS[call].allFast[at],
        theirs: allFast[call][at],
      },
      {
        label: `${call} p${rank}, ns: tiered`,
        paper: PAPERS_TAILS[call].tiered[at],
        theirs: theirs[call][at],
        ours: ours[call][at],
      },
      {
        label: `${call} p${rank}, ns: all-slow`,
        paper: PAPERS_TAILS[call].allSlow[at],
        theirs: allSlow[call][at],
      },
    ]).map((figure) => ({ ...figure, isNanos: true, isTimed: true })),
  );
}
