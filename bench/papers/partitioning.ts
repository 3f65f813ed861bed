// kRedis and pRedis, on synthetic stand-ins for their traces.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Options, Policy } from 'tiercache';
import { keyOf, newValue } from '../workload/entries';
import { type Figure, type Trial, below, mean } from './figures';
import { type Member, TURN, lookUp, openCache, playSettled, seedOf, zipf } from './simulation';

const ENTRIES = 12_000;

export function missLatency({ scale, seed }: Trial): Figure[] {
  const entries = ENTRIES * scale;
  const costs = [0.2, 2, 0.2, 2];
  const latencyOf = (options: Options): number => {
    const members = costs.map((missCost, at): Member => ({
      stream: zipf(entries, at < 2 ? 0.7 : 0.9, seedOf(seed, at)),
      requests: 6 * entries,
      missCost,
    }));
    return mean(playSettled(entries, options, members, 0.5).map((ratio, at) => ratio * costs[at]));
  };
  const free = latencyOf({ partition: 'none', policy: { name: 'lru', samples: 5 } });
  return [
    {
      label: 'Latency below free competition',
      paper: '17% to 50%',
      theirs: below(latencyOf({ policy: 'dlru' }), free),
      ours: below(latencyOf({}), free),
    },
  ];
}

export function penaltyClasses({ scale, seed }: Trial): Figure[] {
  const entries = ENTRIES * scale;
  const ids = zipf(4 * entries, 0.8, seed)(Math.ceil(20 * entries));
  const latencyOf = (policy: Policy, hasPenaltyClasses: boolean): number => {
    using cache = openCache(entries, { policy });
    const tenant = cache.tenant<string>('mixed', { penaltyClasses: hasPenaltyClasses });
    let latency = 0;
    ids.forEach((id, step) => {
      if (tenant.get(keyOf(id)) !== undefined) return;
      const cost = id % 5 === 0 ? 10 : 0.2;
      tenant.set(keyOf(id), newValue(id), { cost });
      if (step > ids.length / 2) latency += cost;
    });
    return latency;
  };
  const plain = latencyOf('lru', false);
  return [
    {
      label: 'Latency below LRU',
      paper: '25% to 50%',
      theirs: below(latencyOf('lru', true), plain),
      ours: below(latencyOf('auto', true), plain),
    },
  ];
}

export async function dumpAndLoad({ scale, seed }: Trial): Promise<Figure[]> {
  const entries = Math.ceil(ENTRIES * scale);
  const missesOf = async (policy: Policy, dumps: boolean): Promise<number> => {
    using cache = openCache(entries, { policy });
    const streams = [0, 1].map((at) => zipf(2 * entries, 0.8, seedOf(seed, at)));
    const tenants = ['day', 'night'].map((name) =>
      cache.tenant<string>(name, { missCost: 1, dumpWhenIdle: dumps ? { after: 100 } : undefined }),
    );
    let misses = 0;
    for (let shift = 0; shift < 6; shift++) {
      // Short turns of the event loop, as a server has: the dump is read back between them.
      for (let done = 0; done < 5 * entries; done += TURN) {
        misses += lookUp(tenants[shift % 2], streams[shift % 2](TURN));
        if (dumps) await sleep(1);
      }
      if (dumps) await sleep(300 + entries / 1000);
    }
    return misses;
  };
  const savingOf = async (policy: Policy): Promise<number> =>
    below(await missesOf(policy, true), await missesOf(policy, false));
  return [
    {
      label: 'Further saving from dump and load',
      paper: '8.4%',
      theirs: await savingOf('lru'),
      ours: await savingOf('auto'),
    },
  ];
}
