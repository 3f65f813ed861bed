// Two processes that write one cache, against the same two with a cache each.
import type { Settings } from '../harness/benchmark';
import { type Figures, median } from '../harness/isolate';
import { spreadOf } from '../harness/pairs';
import { formatSpread, runsAlone, spreadOfRuns } from '../harness/runs';
import { formatNumber, formatRatio, printTable, say } from '../harness/table';
import { type Member, serve, sharedNow, withTeam } from '../harness/team';
import { type Writes, openFilled, uniformWriter, writesAt } from './writes';

const ROUNDS = 9;
const WARM_UP_ROUNDS = 1;
const BATCH = 100;
const TIMED_MILLIS = 60;

// A cache's movers catch up while the other set-up has its turn. So each slice starts with writes
// that are not counted, which use up that head start and outlast the other's movers.
const LEAD_IN_MILLIS = 50;

// A round is symmetric, so that a drift in the machine's speed favours neither.
const ROUND = ['shared', 'separate', 'separate', 'shared'] as const;

/** Writes a second in one round, and the cores that were busy with a cache each. */
type Rates = Figures<(typeof ROUND)[number] | 'cores'>;

interface Job {
  name: string;
  seed: number;
  writes: Writes;
}

interface Schedule {
  start: number;
  rounds: number;
}

function writeUntil(end: number, write: (count: number) => void): number {
  let count = 0;
  for (; sharedNow() < end; count += BATCH) write(BATCH);
  return count;
}

// Both processes change set-up by the clock, so that neither ever waits for a message.
function prepareWriter({ name, seed, writes }: Job): (schedule: Schedule) => Rates[] {
  const writers = {
    shared: uniformWriter(openFilled(name, writes), writes.keys, seed),
    separate: uniformWriter(openFilled(`${name}-${seed}`, writes), writes.keys, seed),
  };
  return ({ start, rounds }) => {
    let end = start;
    return Array.from({ length: rounds }, () => {
      const rates = { shared: 0, separate: 0, cores: 0 };
      for (const setUp of ROUND) {
        writeUntil((end += LEAD_IN_MILLIS), writers[setUp]);
        const before = process.cpuUsage();
        const count = writeUntil((end += TIMED_MILLIS), writers[setUp]);
        rates[setUp] += (1000 * count) / (2 * TIMED_MILLIS);
        const { user, system } = process.cpuUsage(before);
        if (setUp === 'separate') rates.cores += (user + system) / 1000 / (2 * TIMED_MILLIS);
      }
      return rates;
    });
  };
}

export async function measureScaling({
  writes,
  rounds,
}: {
  writes: Writes;
  rounds: number;
}): Promise<Rates & Figures<'ratio' | 'low' | 'high'>> {
  const jobs = [1, 2].map((seed): Job => ({ name: `bench-${process.pid}`, seed, writes }));
  const [first, second] = await withTeam(__filename, jobs, (team: Member<Schedule, Rates[]>[]) => {
    const schedule = { start: sharedNow(), rounds: WARM_UP_ROUNDS + rounds };
    return Promise.all(team.map((writer) => writer.ask(schedule)));
  });
  const [shared, separate, cores] = (['shared', 'separate', 'cores'] as const).map((name) =>
    first.map((rates, round) => rates[name] + second[round][name]).slice(WARM_UP_ROUNDS),
  );
  const ratios = spreadOf(shared.map((rate, round) => rate / separate[round]));
  return {
    shared: median(shared),
    separate: median(separate),
    cores: median(cores),
    ratio: ratios.median,
    low: ratios.lowerQuartile,
    high: ratios.upperQuartile,
  };
}

export function runScaling({ scale, repeats }: Settings): void {
  const rounds = Math.max(4, Math.round(ROUNDS * Math.min(1, scale)));
  const trials = writesAt(scale).map((writes) => ({ writes, rounds }));
  say(
    `\nTwo processes write uniform keys, to one cache and to a cache each in turn. All have the same size and keys. Medians of ${rounds} rounds. With fewer than two cores used, the writers seldom meet and the ratio flatters.`,
  );
  printTable(
    [
      'Two writers',
      'One cache, writes/s',
      'A cache each',
      'Ratio',
      'Lower quartile',
      'Upper',
      'Cores used',
      'Spread',
    ],
    runsAlone(__filename, measureScaling, trials, repeats).map((runs, at) => {
      const of = (name: keyof (typeof runs)[0]): number => median(runs.map((run) => run[name]));
      return [
        trials[at].writes.kind,
        ...[of('shared'), of('separate')].map((rate) => formatNumber(rate)),
        ...[of('ratio'), of('low'), of('high')].map(formatRatio),
        formatNumber(of('cores'), 2),
        formatSpread(spreadOfRuns(runs.map(({ ratio }) => ratio))),
      ];
    }),
  );
}

if (require.main === module) serve(prepareWriter);
