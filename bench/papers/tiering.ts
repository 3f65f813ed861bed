// sdTMM's case studies (Wang 2024, 5.2.4). Scale 1 has the paper's keys and requests.
import type { Options, Stats } from 'tiercache';
import { formatShare } from '../harness/table';
import { tierSize } from '../subjects';
import {
  ENTRY_BYTES,
  type Member,
  type Row,
  loop,
  openCache,
  phases,
  play,
  zipf,
} from './simulation';

const MILLION = 1_000_000;

function statsOf(keys: number, options: Options, members: readonly Member[]): Stats {
  using cache = openCache(keys * 1.05, options);
  play(cache, members);
  return cache.stats();
}

const fastHitRate = ({ fast, hits, misses }: Stats): string =>
  formatShare(fast.hits / (hits + misses));

// The fast tier holds a share of what a cache with room for everything comes to hold.
function compare(
  keys: number,
  fastShare: number,
  members: () => Member[],
  variants: readonly Options[],
): Stats[] {
  const whole = statsOf(keys, { partition: 'none' }, members());
  const bytes = whole.fast.bytes + whole.fast.overhead;
  const sizes = { fast: tierSize(bytes * fastShare), slow: tierSize(bytes * (1.2 - fastShare)) };
  return [...variants.map((variant) => statsOf(keys, { ...sizes, ...variant }, members())), whole];
}

function partitionings(keys: number, fastShare: number, members: () => Member[]): string {
  const variants = (['optimal', 'none', 'equal'] as const).map((partition) => ({ partition }));
  return compare(keys, fastShare, members, variants).map(fastHitRate).join(', ');
}

export function twoTenants(scale: number): Row[] {
  const [keys, requests] = [10 * MILLION * scale, 100 * MILLION * scale];
  const members = (): Member[] =>
    [0.8, 1.2].map((skew) => ({ stream: zipf(keys, skew), requests }));
  return [
    [
      'Wang 5.2.4.2, two tenants: fast hits by curve, free, equal, all-fast',
      '80.2%, 78.4%, 68.6%, 92.9%',
      partitionings(1.5 * keys, 0.5, members),
    ],
  ];
}

// A quarter of the paper's size, at which the scan alone would take 36 GB.
export function fourTenants(scale: number): Row[] {
  const [keys, requests] = [2.5 * MILLION * scale, 25 * MILLION * scale];
  const members = (): Member[] =>
    [loop(Infinity), ...[0.5, 0.99, 1.2].map((skew) => zipf(keys, skew))].map((stream) => ({
      stream,
      requests,
    }));
  return [
    [
      'Wang 5.2.4.2, four tenants, one scanning: the same',
      '61.5%, 55.8%, 57.1%, 69.6%',
      partitionings(requests + 2.5 * keys, 0.1, members),
    ],
  ];
}

export function shiftingHotSet(scale: number): Row[] {
  const [keys, length] = [50 * MILLION * scale, 500 * MILLION * scale];
  const members = (): Member[] => {
    const first = zipf(keys, 0.9);
    return [
      {
        stream: phases(length, first, (count) =>
          first(count).map((id) => Math.ceil(keys) - 1 - id),
        ),
        requests: 2 * length,
      },
    ];
  };
  const half = {
    fast: tierSize(keys * ENTRY_BYTES * 0.5),
    slow: tierSize(keys * ENTRY_BYTES * 0.55),
  };
  const [ours, naive] = (['auto', 'naive'] as const).map((placement) =>
    statsOf(keys, { ...half, placement }, members()),
  );
  return [
    [
      'Wang 5.2.4.3, the hot set shifts: fast hits, and those of naive',
      '89.8%, 87.3%',
      `${fastHitRate(ours)}, ${fastHitRate(naive)}`,
    ],
    ["The same: promotions, of naive's", '1%', formatShare(ours.promotions / naive.promotions)],
  ];
}

export function swappingSkew(scale: number): Row[] {
  const [keys, length] = [10 * MILLION * scale, 100 * MILLION * scale];
  const members = (): Member[] =>
    [
      [0.8, 1.2],
      [1.2, 0.8],
    ].map((skews) => ({
      stream: phases(length, ...skews.map((skew) => zipf(keys, skew))),
      requests: 2 * length,
    }));
  return [
    [
      'Wang 5.2.4.4, tenants swap skew: fast hits by curve, free, equal, all-fast',
      '77.6%, 73.8%, 69.4%, 94.9%',
      partitionings(2 * keys, 0.25, members),
    ],
  ];
}
