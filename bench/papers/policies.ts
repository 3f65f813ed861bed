// DLRU, Ditto's adaptive policy and EAET, on synthetic stand-ins for their traces.
import type { Policy } from 'tiercache';
import { CurveModel, missRatioAt } from 'tiercache/model';
import { seededRandom } from '../workload/random';
import { type Figure, type Trial, mean } from './figures';
import { type Stream, loop, openCache, phases, play, zipf } from './simulation';

const ENTRIES = 4000;
const CURVE_KEYS = 100_000;

function missRatioOf(entries: number, policy: Policy, stream: Stream): number {
  using cache = openCache(2 * entries, { maxEntries: entries, policy });
  return play(cache, [{ stream, requests: 160 * entries }])[0];
}

/** Popularity that moves on: recency tells everything, and frequency nothing. */
function drifting(keys: number, seed: number): Stream {
  const random = seededRandom(seed);
  let step = 0;
  return (count) => new Int32Array(count).map(() => 2 ** 28 + step++ / 8 - keys * random() ** 2);
}

export function dynamicK({ scale, seed }: Trial): Figure[] {
  const entries = Math.ceil(ENTRIES * scale);
  const run = (policy: Policy): number =>
    missRatioOf(
      entries,
      policy,
      phases(40 * entries, loop(1.25 * entries), drifting(entries, seed)),
    );
  const best = Math.min(...[1, 2, 5, 16].map((samples) => run({ name: 'lru', samples })));
  return [
    { label: 'Miss ratio, DLRU', paper: 'As the best K', theirs: run('dlru'), ours: run('auto') },
    { label: 'Miss ratio, the best fixed K', theirs: best },
  ];
}

export function adaptivePolicy({ scale, seed }: Trial): Figure[] {
  const entries = Math.ceil(ENTRIES * scale);
  const run = (policy: Policy): number =>
    missRatioOf(
      entries,
      policy,
      phases(40 * entries, zipf(20 * entries, 0.8, seed), drifting(entries, seed)),
    );
  const onDrift = (policy: Policy): number => missRatioOf(entries, policy, drifting(entries, seed));
  return [
    {
      label: 'Miss ratio, adaptive',
      paper: 'The least',
      theirs: run('adaptive'),
      ours: run('auto'),
    },
    { label: 'Miss ratio, LRU', theirs: run('lru') },
    { label: 'Miss ratio, LFU', theirs: run('lfu') },
    { label: 'Drift alone, adaptive', theirs: onDrift('adaptive'), ours: onDrift('auto') },
    { label: 'Drift alone, LRU', theirs: onDrift('lru') },
  ];
}

export function curveError({ scale, seed }: Trial): Figure[] {
  const keys = Math.ceil(CURVE_KEYS * scale);
  const models = [
    new CurveModel({ maxKeys: 16e6 }),
    new CurveModel({ method: 'aet', rate: 0.01, maxKeys: 16e6 }),
    new CurveModel({ rate: 0.01, maxKeys: 16e6 }),
  ];
  const sizeOf = (id: number): number => 50 + (id % 2000);
  zipf(
    keys,
    0.9,
    seed,
  )(10 * keys).forEach((id, step) => {
    // Keys are sampled by their hash, so each seed has keys of its own.
    const key = seed * keys + id;
    for (const model of models) {
      if (step % 20 === 0) model.delete(key);
      else model.read(key, sizeOf(id));
    }
  });
  const [exact, ...sampled] = models.map((model) => model.curve());
  const sizes = Array.from(
    { length: 100 },
    (_, step) => (exact[exact.length - 1].bytes * (step + 1)) / 100,
  );
  const [theirs, ours] = sampled.map((curve) =>
    mean(sizes.map((size) => Math.abs(missRatioAt(exact, size) - missRatioAt(curve, size)))),
  );
  return [{ label: 'Curve error at 1% sampling', paper: '1.2%', theirs, ours }];
}
