import {
  checkFields,
  checkNumber,
  checkTtl,
  refuseArgument,
  refuseKey,
  refuseOption,
} from '../base/checks';
import { checkTags } from '../base/tags';
import type { Loader } from '../types';

export interface LoadRequest {
  key: string;
  load: Loader<unknown>;
  ttl: number;
  tags: readonly string[] | undefined;
  grace: number;
  lease: number;
  signal: AbortSignal | undefined;
}

const OPTIONS = ['ttl', 'tags', 'staleWhileRevalidate', 'signal', 'lease'];
const DEFAULT_LEASE = 5000;

/** Also throws the reason of a signal that has aborted. */
export function parseRequest(key: unknown, load: unknown, options: unknown): LoadRequest {
  if (typeof key !== 'string') refuseKey(key);
  if (typeof load !== 'function') refuseArgument('load', load, 'a function');
  const {
    ttl,
    tags,
    staleWhileRevalidate = 0,
    signal,
    lease = DEFAULT_LEASE,
  } = checkFields(options, 'the options', OPTIONS);
  if (signal !== undefined && !(signal instanceof AbortSignal))
    refuseOption('signal', signal, 'an AbortSignal');
  const request = {
    key,
    load: load as Loader<unknown>,
    ttl: checkTtl(ttl),
    tags: checkTags(tags),
    grace: checkTtl(staleWhileRevalidate, 'staleWhileRevalidate'),
    lease: checkNumber(lease, 'lease', 1, Infinity),
    signal,
  };
  signal?.throwIfAborted();
  return request;
}
