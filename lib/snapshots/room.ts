// The room that a cache has for a snapshot's entries, in the plain bytes that its tally counts.
import type { Survey, SurveyedPool } from '../addon/calls/modelling';
import { type ByteCounts, plainBytesIn, slowRatio } from '../budgets/compression';
import { sum } from '../base/sum';
import type { Room } from './plan';

// A tally counts each entry's share of the index, which does not shrink with its value.
const INDEX_BYTES_PER_ENTRY = 13;

function byteCountsOf(pools: readonly SurveyedPool[]): ByteCounts {
  return {
    bytes: sum(pools.map(({ bytes, entries }) => bytes + entries * INDEX_BYTES_PER_ENTRY)),
    fastBytes: sum(pools.map(({ fastBytes }) => fastBytes)),
    savedBytes: sum(pools.map(({ savedBytes }) => savedBytes)),
  };
}

/** Entries to come are taken to shrink as those that the tenants `ids` have now. */
export function roomFor(ids: readonly number[], survey: Survey): Room {
  const poolsByTenant = new Map(ids.map((id): [number, SurveyedPool[]] => [id, []]));
  for (const pool of survey.pools) poolsByTenant.get(pool.tenantId)?.push(pool);
  const ratio = slowRatio(byteCountsOf([...poolsByTenant.values()].flat()));
  return {
    bytes: survey.fastBytes + survey.slowBytes * ratio,
    entries: survey.maxEntries,
    tenants: ids.map((id) => {
      const pools = poolsByTenant.get(id) ?? [];
      const { min, max } = pools[0] ?? { min: 0, max: 0 };
      const counts = byteCountsOf(pools);
      return { min: plainBytesIn(min, counts), max: plainBytesIn(max, counts) };
    }),
  };
}
