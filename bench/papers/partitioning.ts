// kRedis, mPart, pRedis and MemSweeper, on synthetic stand-ins for their traces. Scale 1 has a cache
// of a million entries.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Options, Strategy } from 'tiercache';
import { formatShare } from '../harness/table';
import { keyOf, newValue } from '../workload/entries';
import {
  ENTRY_BYTES,
  type Member,
  type Row,
  TURN,
  lookUp,
  mostlySequential,
  openCache,
  playWarm,
  zipf,
} from './simulation';

const ENTRIES = 1_000_000;

const total = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);
const below = (ours: number, theirs: number): string => formatShare(1 - ours / theirs);

export function missLatency(scale: number): Row[] {
  const entries = ENTRIES * scale;
  const costs = [0.2, 2, 0.2, 2];
  const latencyOf = (options: Options): number => {
    const members = costs.map((missCost, at): Member => ({
      stream: zipf(entries, at < 2 ? 0.7 : 0.9, at + 1),
      requests: 3 * entries,
      missCost,
    }));
    return total(playWarm(entries, options, members).map((ratio, at) => ratio * costs[at]));
  };
  const free = latencyOf({ partition: 'none', policy: { name: 'lru', samples: 5 } });
  return [
    [
      'Wang 4.2.3: mean latency below free competition',
      '17% to 50%',
      below(latencyOf({ policy: 'dlru' }), free),
    ],
  ];
}

export function missRatio(scale: number): Row[] {
  const entries = ENTRIES * scale;
  const [optimal, greedy, equal] = (['optimal', 'greedy', 'equal'] as const).map((strategy) => {
    const members = [0.6, 0.9, 1.1, 1.3].map((skew): Member => ({
      stream: zipf(entries / 2, skew),
      requests: 3 * entries,
    }));
    return (
      total(playWarm(entries, { policy: 'lru', partition: { strategy, model: 'aet' } }, members)) /
      members.length
    );
  });
  return [
    [
      'Byrne, Table 4: miss ratio, and how far below greedy and equal splits',
      '3.2% to 3.9%, 20% to 25%',
      `${formatShare(optimal)}, ${below(optimal, greedy)}, ${below(optimal, equal)}`,
    ],
  ];
}

export function penaltyClasses(scale: number): Row[] {
  const entries = ENTRIES * scale;
  const [withClasses, plain] = [true, false].map((hasClasses) => {
    using cache = openCache(entries, { policy: 'lru' });
    const tenant = cache.tenant<string>('mixed', { penaltyClasses: hasClasses });
    let latency = 0;
    zipf(
      4 * entries,
      0.8,
    )(Math.ceil(20 * entries)).forEach((id, step) => {
      if (tenant.get(keyOf(id)) !== undefined) return;
      const cost = id % 5 === 0 ? 10 : 0.2;
      tenant.set(keyOf(id), newValue(id), { cost });
      if (step > 10 * entries) latency += cost;
    });
    return latency;
  });
  return [['Pan 6.3: latency below LRU', '25% to 50%', below(withClasses, plain)]];
}

export async function dumpAndLoad(scale: number): Promise<Row[]> {
  const entries = Math.ceil(ENTRIES * scale);
  const missesOf = async (dumps: boolean): Promise<number> => {
    using cache = openCache(entries, { policy: 'lru' });
    const streams = [1, 2].map((seed) => zipf(2 * entries, 0.8, seed));
    const tenants = ['day', 'night'].map((name) =>
      cache.tenant<string>(name, { missCost: 1, dumpWhenIdle: dumps ? { after: 100 } : undefined }),
    );
    let misses = 0;
    for (let shift = 0; shift < 6; shift++) {
      // Short turns of the event loop, as a server has: the dump is read back between them.
      for (let done = 0; done < 5 * entries; done += TURN) {
        misses += lookUp(tenants[shift % 2], streams[shift % 2](TURN));
        await sleep(1);
      }
      await sleep(300 + entries / 1000);
    }
    return misses;
  };
  return [
    [
      'Pan 6.4: further saving from dump and load',
      '8.4%',
      below(await missesOf(true), await missesOf(false)),
    ],
  ];
}

export function farCliffs(scale: number): Row[] {
  const entries = ENTRIES * scale;
  const run = (options: Options, sizes: number[], rates: number[], max?: number): number[] =>
    playWarm(
      entries,
      options,
      sizes.map((size, at) => ({
        stream: mostlySequential(size * entries),
        requests: rates[at] * entries,
        max,
      })),
    );
  const demandingMisses = (partition: Strategy, max?: number): number =>
    run({ policy: 'lru', partition }, [0.7, 0.15], [8, 8], max)[0];
  // Memcached's halves lend nothing.
  const fixed = demandingMisses('equal', Math.floor((entries * ENTRY_BYTES) / 2));
  const [fair, greedy] = [demandingMisses('fair'), demandingMisses('greedy')];
  const hitRates = (partition: Strategy): string =>
    run({ partition }, [0.6, 0.6], [6, 12])
      .map((ratio) => formatShare(1 - ratio))
      .join(', ');
  return [
    [
      "Seyri 5.3: fall in the demanding tenant's misses, fair and greedy",
      '74%, 82%',
      `${below(fair, fixed)}, ${below(greedy, fixed)}`,
    ],
    ['Seyri 5.5: hit rates of the slower and faster tenant, fair', '86%, 88%', hitRates('fair')],
    ['The same, greedy', '61%, 97%', hitRates('greedy')],
  ];
}
