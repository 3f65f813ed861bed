// The addon's interface. Most calls name a cache and a tenant by number, then a key.
import { join } from 'node:path';
import { TierCacheError, rangeError, typeError } from './errors';
import type { Stats } from './types';

/** native/engine/entry.h has the same numbers. The addon picks the form of a `String`. */
export const enum ValueType {
  String = 0,
  Bytes = 2,
  Number = 3,
  Structured = 4,
}

export type Payload = string | number | Uint8Array;

/**
 * The result of a read. A string or number is the value, and `undefined` a miss. Otherwise
 * `exchange.header` has the type and length of bytes in the Buffer or, for null, `exchange.bytes`.
 */
export type Found = string | number | Buffer | null | undefined;

/** In place of a TTL: the tenant's own. */
export const DEFAULT_TTL = -1;

export const DEFAULT_TENANT = 1024;

export interface NativePolicy {
  kind: number;
  samples: number;
}

export interface NativeTier {
  bytes: number;
  /** -1: unbound. */
  node: number;
  nodeIsRequired: boolean;
}

export interface NativeConfig {
  fast: NativeTier;
  slow: NativeTier;
  slowFile: string;
  slowLatencyNs: number;
  maxEntries: number;
  ttl: number;
  policy: NativePolicy;
  placement: number;
  background: boolean;
}

type KeyCall<Rest extends unknown[], Result> = (
  cache: number,
  tenant: number,
  key: string,
  ...rest: Rest
) => Result;

interface Addon {
  connect(makeError: (kind: number, code: string, message: string) => Error): ArrayBuffer;
  probeNuma(): { library: boolean; bindError: number; currentNode: number };

  open(config: NativeConfig): number;
  close(cache: number): void;
  stats(cache: number): Stats;
  maintain(cache: number): void;
  verify(cache: number): void;
  size(cache: number, tenant: number): number;

  get: KeyCall<[], Found>;
  peek: KeyCall<[], Found>;
  /** A length or -1 for bytes, the value for a string, and `undefined` for any other value. */
  getInto: KeyCall<[target: Uint8Array], number | string | undefined>;
  remainingTtl: KeyCall<[], number | undefined>;
  locate: KeyCall<[], { tier: 'fast' | 'slow'; node: number } | undefined>;
  /** The key is a prefix. The first cursor is 0, and so is the last. */
  scanKeys: KeyCall<[cursor: number], { keys: string[]; cursor: number }>;

  set: KeyCall<[value: Payload, type: ValueType, ttl: number, cost: number], void>;
  setString: KeyCall<[value: string], void>;
  add: KeyCall<[value: Payload, type: ValueType, ttl: number], boolean>;
  checkEntry: KeyCall<[value: Payload, type: ValueType], void>;
  increment: KeyCall<[by: number, ttl: number], number>;
  remove: KeyCall<[], boolean>;
  removeByPrefix: KeyCall<[], number>;
}

function makeError(kind: number, code: string, message: string): Error {
  const fullCode = `ERR_TIERCACHE_${code}`;
  if (kind === 0) return new TierCacheError(fullCode, message);
  return (kind === 1 ? typeError : rangeError)(fullCode, message);
}

// eslint-disable-next-line @typescript-eslint/no-require-imports -- it has no type declarations
const loadAddon = require('node-gyp-build') as (root: string) => Addon;

export const native: Addon = loadAddon(join(__dirname, '..'));

const EXCHANGE_BYTES_AT = 64;
const exchangeMemory: ArrayBuffer = native.connect(makeError);

/** Memory shared with the addon. What a call leaves here is valid until the next call. */
export const exchange: { readonly header: Uint32Array; readonly bytes: Buffer } = {
  header: new Uint32Array(exchangeMemory, 0, 2),
  bytes: Buffer.from(exchangeMemory, EXCHANGE_BYTES_AT),
};
