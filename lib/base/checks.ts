// Checks of what callers pass in. Each returns the value, or throws an error that names it.
import { describe, rangeError, typeError } from './errors';

export type Fields = Readonly<Record<string, unknown>>;

/** Passed in place of a TTL, to use the tenant's default. */
export const DEFAULT_TTL = -1;

const MAX_NAME_BYTES = 200;
const INVALID_OPTION = 'ERR_TIERCACHE_INVALID_OPTION';
const NO_FIELDS: Fields = Object.freeze({});

export function refuseKey(key: unknown, role: string = 'key'): never {
  throw typeError(
    'ERR_TIERCACHE_INVALID_KEY',
    `A ${role} must be a string, not ${describe(key)}. Convert it with String().`,
  );
}

export function refuseArgument(name: string, value: unknown, expected: string): never {
  throw typeError(
    'ERR_TIERCACHE_INVALID_ARGUMENT',
    `${name} must be ${expected}, not ${describe(value)}.`,
  );
}

export function refuseOption(name: string, value: unknown, expected: string): never {
  throw typeError(INVALID_OPTION, `${name} must be ${expected}, not ${describe(value)}.`);
}

/** An object of options, which may be left out but may hold no unknown one. */
export function checkFields(value: unknown, name: string, known: readonly string[]): Fields {
  if (value === undefined) return NO_FIELDS;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    refuseOption(name, value, `an object with any of ${known.join(', ')}`);
  }
  for (const field in value) {
    if (known.includes(field) || !Object.hasOwn(value, field)) continue;
    throw typeError(
      INVALID_OPTION,
      `Unknown option ${describe(field)} in ${name}. The known ones are ${known.join(', ')}.`,
    );
  }
  return value as Fields;
}

export function checkNumber(value: unknown, name: string, min: number, max: number): number {
  if (typeof value !== 'number') refuseOption(name, value, 'a number');
  if (value >= min && value <= max) return value;
  throw rangeError(INVALID_OPTION, `${name} must be from ${min} to ${max}, not ${value}.`);
}

export function checkInteger(value: unknown, name: string, min: number, max: number): number {
  const number = checkNumber(value, name, min, max);
  if (number === Math.floor(number)) return number;
  throw rangeError(INVALID_OPTION, `${name} must be a whole number, not ${number}.`);
}

export function checkBoolean(value: unknown, name: string): boolean {
  return typeof value === 'boolean' ? value : refuseOption(name, value, 'true or false');
}

export function checkChoice<T extends string>(
  value: unknown,
  name: string,
  choices: readonly T[],
): T {
  if (choices.includes(value as T)) return value as T;
  throw (typeof value === 'string' ? rangeError : typeError)(
    INVALID_OPTION,
    `${name} must be one of ${choices.join(', ')}, not ${describe(value)}.`,
  );
}

export function checkTtl(ttl: unknown, name: string = 'ttl'): number {
  if (ttl === undefined) return DEFAULT_TTL;
  if (typeof ttl === 'number' && ttl >= 0) return ttl;
  throw (typeof ttl === 'number' ? rangeError : typeError)(
    'ERR_TIERCACHE_INVALID_TTL',
    `${name} must be a number of milliseconds, or 0 or Infinity for none, not ${describe(ttl)}.`,
  );
}

export function checkName(name: unknown, role: string): string {
  const isText = typeof name === 'string';
  if (
    isText &&
    name !== '' &&
    Buffer.byteLength(name) <= MAX_NAME_BYTES &&
    !/\p{Surrogate}/u.test(name)
  )
    return name;
  throw (isText ? rangeError : typeError)(
    'ERR_TIERCACHE_INVALID_NAME',
    `${role} must be a well-formed string of 1 to ${MAX_NAME_BYTES} bytes, not ${describe(name)}.`,
  );
}

export function isPath(value: unknown): value is string {
  return typeof value === 'string' && value !== '' && !value.includes('\0');
}
