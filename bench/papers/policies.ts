// DLRU, Ditto's adaptive policy and EAET, on synthetic stand-ins for their traces.
import type { Policy } from 'tiercache';
import { CurveModel, missRatioAt } from 'tiercache/model';
import { formatShare } from '../harness/table';
import { seededRandom } from '../workload/random';
import { type Row, type Stream, loop, openCache, phases, play, zipf } from './simulation';

const ENTRIES = 100_000;

function missRatioOf(entries: number, policy: Policy, stream: Stream): number {
  using cache = openCache(2 * entries, { maxEntries: entries, policy });
  return play(cache, [{ stream, requests: 160 * entries }])[0];
}

/** Popularity that moves on: recency tells everything, and frequency nothing. */
function drifting(keys: number): Stream {
  const random = seededRandom(1);
  let step = 0;
  return (count) => new Int32Array(count).map(() => 2 ** 28 + step++ / 8 - keys * random() ** 2);
}

export function dynamicK(scale: number): Row[] {
  const entries = Math.ceil(ENTRIES * scale);
  const run = (policy: Policy): number =>
    missRatioOf(entries, policy, phases(40 * entries, loop(1.25 * entries), drifting(entries)));
  const best = Math.min(...[1, 2, 5, 10, 16].map((samples) => run({ name: 'lru', samples })));
  return [
    [
      'Wang 3.2: miss ratio of DLRU, and of the best fixed K',
      'Alike',
      `${formatShare(run('dlru'))}, ${formatShare(best)}`,
    ],
  ];
}

export function adaptivePolicy(scale: number): Row[] {
  const entries = Math.ceil(ENTRIES * scale);
  const run = (policy: Policy): string =>
    formatShare(
      missRatioOf(
        entries,
        policy,
        phases(40 * entries, zipf(20 * entries, 0.8), drifting(entries)),
      ),
    );
  return [
    [
      'Shen 3.4.4, phases alternate: miss ratio of adaptive, LRU, LFU',
      'The first is least',
      (['adaptive', 'lru', 'lfu'] as const).map(run).join(', '),
    ],
  ];
}

export function curveError(scale: number): Row[] {
  const keys = Math.ceil(50 * ENTRIES * scale);
  const models = [
    new CurveModel({ maxKeys: 16e6 }),
    new CurveModel({ method: 'aet', rate: 0.01, maxKeys: 16e6 }),
  ];
  const sizeOf = (id: number): number => 50 + (id % 2000);
  zipf(
    keys,
    0.9,
  )(10 * keys).forEach((id, step) =>
    models.forEach((model) => (step % 20 === 0 ? model.delete(id) : model.read(id, sizeOf(id)))),
  );
  const [exact, sampled] = models.map((model) => model.curve());
  const sizes = Array.from(
    { length: 100 },
    (_, step) => (exact[exact.length - 1].bytes * (step + 1)) / 100,
  );
  const error =
    sizes.reduce(
      (sum, size) => sum + Math.abs(missRatioAt(exact, size) - missRatioAt(sampled, size)),
      0,
    ) / sizes.length;
  return [['Pan 6.2: curve error at 1% sampling', '1.2%', formatShare(error)]];
}
