import {
  checkBoolean,
  checkFields,
  checkNumber,
  checkTtl,
  refuseArgument,
  refuseKey,
  refuseOption,
} from '../base/checks';
import { describe, rangeError, typeError } from '../base/errors';
import { checkTags } from '../base/tags';
import type { Flight } from './flight';
import type { Loader } from './types';

/** What a caller got: a fresh value from the cache, an old one, or a loaded one. */
export type CallOutcome = 'hit' | 'stale' | 'miss';

type Status = { outcome?: CallOutcome };
type OfValue = (value: unknown) => unknown;

/** Gathers the keys of one `fetchMany` for calls of its loader. */
export interface Gatherer {
  /** Puts off the next call until `release`, as `caller` may be about to add a key. */
  waitFor(caller: object): void;
  release(caller: object): void;
  /** Gives the key's value. `onCall` is told the number of keys, just before the loader runs. */
  add(key: string, flight: Flight, onCall: (keys: number) => void): Promise<unknown>;
}

/** One key, for one caller. */
export interface LoadRequest {
  key: string;
  load: Loader<unknown>;
  /** For a key of `fetchMany`. It takes the place of `load`. */
  batch: Gatherer | undefined;
  ttl: number | OfValue;
  tags: readonly string[] | undefined;
  tagsOf: OfValue | undefined;
  storeIf: OfValue | undefined;
  forceRefresh: boolean;
  staleWhileRevalidate: number;
  staleIfError: number;
  /** How long the loaded value is kept past its `ttl`. */
  grace: number;
  timeout: number;
  keepLoading: boolean;
  lease: number;
  signal: AbortSignal | undefined;
  status: Status | undefined;
  /** Whoever gives the caller anything but a fresh value from the cache changes it. */
  outcome: CallOutcome;
}

/** What the keys of one `fetchMany` have in common. */
export interface BatchRequest extends Omit<LoadRequest, 'key' | 'load'> {
  load(missing: unknown, context: { signal: AbortSignal }): unknown;
}

const BATCH_OPTIONS = [
  'ttl',
  'tags',
  'tagsOf',
  'storeIf',
  'forceRefresh',
  'staleWhileRevalidate',
  'staleIfError',
  'signal',
  'timeout',
  'keepLoading',
  'lease',
];
const OPTIONS = [...BATCH_OPTIONS, 'status'];
export const DEFAULT_LEASE: number = 5000;

function checkWindow(window: unknown, name: string): number {
  if (typeof window === 'number' && window >= 0) return window;
  throw (typeof window === 'number' ? rangeError : typeError)(
    'ERR_TIERCACHE_INVALID_TTL',
    `${name} must be a number of milliseconds, 0 for none or Infinity for no limit, not ${describe(window)}.`,
  );
}

function checkFunction(value: unknown, name: string): OfValue | undefined {
  if (value === undefined || typeof value === 'function') return value as OfValue | undefined;
  refuseOption(name, value, 'a function');
}

function resetStatus(status: unknown): Status | undefined {
  if (status === undefined) return undefined;
  // An object that is used again must not show an earlier call's outcome after a rejection.
  const isWritable =
    typeof status === 'object' &&
    status !== null &&
    Object.isExtensible(status) &&
    Reflect.deleteProperty(status, 'outcome');
  if (!isWritable) refuseOption('status', status, 'an object that can be written to');
  return status;
}

function requestOf(key: string, load: unknown, options: unknown, known: string[]): LoadRequest {
  if (typeof load !== 'function') refuseArgument('load', load, 'a function');
  const {
    ttl,
    tags,
    tagsOf,
    storeIf,
    forceRefresh = false,
    status,
    staleWhileRevalidate = 0,
    staleIfError = 0,
    signal,
    timeout = Infinity,
    keepLoading = false,
    lease = DEFAULT_LEASE,
  } = checkFields(options, 'the options', known);
  if (signal !== undefined && !(signal instanceof AbortSignal))
    refuseOption('signal', signal, 'an AbortSignal');
  const whileLoading = checkWindow(staleWhileRevalidate, 'staleWhileRevalidate');
  const afterFailure = checkWindow(staleIfError, 'staleIfError');
  const request: LoadRequest = {
    key,
    load: load as Loader<unknown>,
    batch: undefined,
    ttl: typeof ttl === 'function' ? (ttl as OfValue) : checkTtl(ttl),
    tags: checkTags(tags),
    tagsOf: checkFunction(tagsOf, 'tagsOf'),
    storeIf: checkFunction(storeIf, 'storeIf'),
    forceRefresh: checkBoolean(forceRefresh, 'forceRefresh'),
    staleWhileRevalidate: whileLoading,
    staleIfError: afterFailure,
    grace: Math.max(whileLoading, afterFailure),
    timeout: checkNumber(timeout, 'timeout', 1, Infinity),
    keepLoading: checkBoolean(keepLoading, 'keepLoading'),
    lease: checkNumber(lease, 'lease', 1, Infinity),
    signal,
    status: resetStatus(status),
    outcome: 'hit',
  };
  signal?.throwIfAborted();
  return request;
}

/** Also throws the reason of a signal that has aborted. */
export function parseRequest(key: unknown, load: unknown, options: unknown): LoadRequest {
  if (typeof key !== 'string') refuseKey(key);
  return requestOf(key, load, options, OPTIONS);
}

/** The same for `fetchMany`. */
export function parseBatchRequest(load: unknown, options: unknown): BatchRequest {
  return requestOf('', load, options, BATCH_OPTIONS) as BatchRequest;
}
