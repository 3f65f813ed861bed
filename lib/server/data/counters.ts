// Sums of 64-bit integers. One is stored as a number whenever that is exact, so that the application's
// `increment` works on it.
import { addInteger } from '../../cache/internals';
import type { Store } from '../../cache/store';
import type { Entries } from './entries';
import { type Integer, addIntegers, integerOf } from './integers';
import { bytesOf } from './values';

export function storedFormOf(sum: Integer): number | string {
  return typeof sum === 'number' ? sum : String(sum);
}

function sumOf(value: unknown, step: Integer): Integer {
  return addIntegers(integerOf(bytesOf(value) ?? '0'), step);
}

/** For a value that the engine cannot read: an application's bigint, or a `FrozenTime`'s copy. */
export function addToDecoded(entries: Entries, key: string, step: Integer): Integer {
  let sum: Integer = 0;
  entries.update(key, (current) => storedFormOf((sum = sumOf(current, step))));
  return sum;
}

/** The entry keeps its deadline and tags. A missing key starts at 0. */
export function addToCounter(store: Store, key: string, step: Integer): Integer {
  const sum = addInteger(store, key, step);
  if (sum !== undefined) return sum;
  // This throws the reason for a refusal, without counting a second hit.
  sumOf(store.peek(key), step);
  return addToDecoded(store, key, step);
}
