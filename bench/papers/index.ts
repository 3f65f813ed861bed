// The experiments of the papers that tiercache builds on. Wang's 5.2.4.1 is the benchmark `tiers`.
import type { Benchmark, Settings } from '../harness/benchmark';
import { runAlone } from '../harness/isolate';
import { printTable } from '../harness/table';
import * as partitioning from './partitioning';
import * as policies from './policies';
import type { Row } from './simulation';
import * as tiering from './tiering';

function run({ scale }: Settings): void {
  const rows = Object.entries({ tiering, policies, partitioning }).flatMap(([file, experiments]) =>
    Object.keys(experiments).flatMap(
      (name) => runAlone({}, require.resolve(`./${file}`), name, scale) as Row[],
    ),
  );
  printTable(['Experiment', 'Paper', 'Ours'], rows);
}

export const papers: Benchmark = {
  name: 'papers',
  summary: "the papers' experiments; hours at scale 1, so try 0.1",
  repeats: 1,
  run,
};
