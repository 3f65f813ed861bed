// Redis's 64-bit integers: a number where that is exact, and else a bigint.
import type { Bytes } from '../protocol/bytes';
import { ReplyError } from '../protocol/errors';

export type Integer = number | bigint;

const CANONICAL = /^(?:0|-?[1-9]\d{0,18})$/;

export function fits64Bits(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

/** As strict as Redis: no sign but minus, no space and no leading zero. */
export function integerIfAny(bytes: Bytes): Integer | undefined {
  if (!CANONICAL.test(bytes)) return undefined;
  const number = Number(bytes);
  if (Number.isSafeInteger(number)) return number;
  const exact = BigInt(bytes);
  return fits64Bits(exact) ? exact : undefined;
}

export function integerOf(bytes: Bytes): Integer {
  const value = integerIfAny(bytes);
  if (value === undefined) throw new ReplyError('ERR value is not an integer or out of range');
  return value;
}

export function addIntegers(one: Integer, other: Integer): Integer {
  if (typeof one === 'number' && typeof other === 'number' && Number.isSafeInteger(one + other))
    return one + other;
  const sum = BigInt(one) + BigInt(other);
  if (!fits64Bits(sum)) throw new ReplyError('ERR increment or decrement would overflow');
  return Number.isSafeInteger(Number(sum)) ? Number(sum) : sum;
}
