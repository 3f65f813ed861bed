// The room that a cache has for a snapshot's entries, in the plain bytes that its tally counts.
import type { Survey, SurveyedAccount } from '../addon/calls/modelling';
import { type Holding, plainBytesIn, slowRatio } from '../budgets/packing';
import { sum } from '../model/partition/demand';
import type { Room } from './plan';

// A tally counts each entry's share of the index, which does not shrink with its value.
const INDEX_BYTES_PER_ENTRY = 13;

function holdingOf(accounts: readonly SurveyedAccount[]): Holding {
  return {
    bytes: sum(accounts.map(({ bytes, entries }) => bytes + entries * INDEX_BYTES_PER_ENTRY)),
    fastBytes: sum(accounts.map(({ fastBytes }) => fastBytes)),
    savedBytes: sum(accounts.map(({ savedBytes }) => savedBytes)),
  };
}

/** Entries to come are taken to shrink as those that the tenants `ids` have now. */
export function roomFor(ids: readonly number[], survey: Survey): Room {
  const families = new Map(ids.map((id): [number, SurveyedAccount[]] => [id, []]));
  for (const account of survey.accounts) families.get(account.head)?.push(account);
  const ratio = slowRatio(holdingOf([...families.values()].flat()));
  return {
    bytes: survey.fastBytes + survey.slowBytes * ratio,
    entries: survey.maxEntries,
    tenants: ids.map((id) => {
      const family = families.get(id) ?? [];
      const { min, max } = family[0] ?? { min: 0, max: 0 };
      const holding = holdingOf(family);
      return { min: plainBytesIn(min, holding), max: plainBytesIn(max, holding) };
    }),
  };
}
