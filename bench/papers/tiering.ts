// sdTMM's case studies (Wang 2024, 5.2.4). Scale 1 has the paper's keys and requests.
import type { Options, Stats } from 'tiercache';
import { formatFineShare } from '../harness/table';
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
const PAPERS_RULE: Options = { placement: 'reuse-time', policy: 'lru' };

function statsOf(keys: number, options: Options, members: readonly Member[]): Stats {
  using cache = openCache(keys * 1.05, options);
  play(cache, members);
  return cache.stats();
}

const fastHitRate = ({ fast, hits, misses }: Stats): string =>
  formatFineShare(fast.hits / (hits + misses));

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

function partitionings(
  keys: number,
  fastShare: number,
  members: () => Member[],
  rules: readonly Options[] = [{}],
): string[] {
  const partitions = ['optimal', 'none', 'equal'] as const;
  const variants = rules.flatMap((rule) => partitions.map((partition) => ({ ...rule, partition })));
  const rates = compare(keys, fastShare, members, variants).map(fastHitRate);
  const allFast = rates[variants.length];
  return rules.map((_, at) =>
    [...rates.slice(at * partitions.length, (at + 1) * partitions.length), allFast].join(', '),
  );
}

export function twoTenants(scale: number): Row[] {
  const [keys, requests] = [10 * MILLION * scale, 100 * MILLION * scale];
  const members = (): Member[] =>
    [0.8, 1.2].map((skew) => ({ stream: zipf(keys, skew), requests }));
  return [
    [
      'Wang 5.2.4.2, two tenants: fast hits by curve, free, equal, all-fast',
      '80.22%, 78.40%, 68.56%, 92.92%',
      partitionings(1.5 * keys, 0.5, members)[0],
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
      '61.48%, 55.76%, 57.13%, 69.55%',
      partitionings(requests + 2.5 * keys, 0.1, members)[0],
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
  const rowsOf = (title: string, rule: Options): Row[] => {
    const [chosen, naive] = [rule, { ...rule, placement: 'naive' as const }].map((options) =>
      statsOf(keys, { ...half, ...options }, members()),
    );
    return [
      [
        `${title}: fast hits, and those of naive`,
        '89.76%, 87.27%',
        `${fastHitRate(chosen)}, ${fastHitRate(naive)}`,
      ],
      [
        "The same: promotions, of naive's",
        '1%',
        naive.promotions === 0
          ? 'TOO SMALL'
          : formatFineShare(chosen.promotions / naive.promotions),
      ],
    ];
  };
  return [
    ...rowsOf('Wang 5.2.4.3, the hot set shifts', {}),
    ...rowsOf("Wang 5.2.4.3 with the paper's rule", PAPERS_RULE),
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
  const paper = '77.64%, 73.84%, 69.37%, 94.94%';
  const [ours, theirs] = partitionings(2 * keys, 0.25, members, [{}, PAPERS_RULE]);
  return [
    ['Wang 5.2.4.4, tenants swap skew: fast hits by curve, free, equal, all-fast', paper, ours],
    ["Wang 5.2.4.4 with the paper's rule: the same", paper, theirs],
  ];
}
