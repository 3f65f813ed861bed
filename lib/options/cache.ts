// Checks the constructor's options, and fills in their defaults.
import { resolve } from 'node:path';
import {
  type Fields,
  checkBoolean,
  checkChoice,
  checkFields,
  checkInteger,
  checkName,
  checkNumber,
  checkTtl,
  isPath,
  refuseOption,
} from '../base/checks';
import { rangeError, typeError } from '../base/errors';

import { type ModelSettings, parseModelSettings } from './partition';
import type { NativePolicy } from '../addon/calls/caches';
import { parseSize } from '../base/size';
import type { Placement, PolicyName } from '../types/policies';
import { VALUE_OPTIONS, type ValueOptions, parseValueOptions } from './values';

// native/engine/config.h lists these in the same order.
export const POLICIES: readonly PolicyName[] = [
  'auto',
  'lru',
  'dlru',
  'adaptive',
  'random',
  'fifo',
  'lfu',
  'mru',
  'size',
  'gds',
  'gdsf',
  'lfuda',
  'lrfu',
  'lru-k',
  'lirs',
  'hyperbolic',
];
export const PLACEMENTS: readonly Placement[] = ['auto', 'reuse-time', 'naive', 'demote-only'];

const MIB = 1024 * 1024;
export const MIN_TIER_BYTES = 4 * MIB;
const DEFAULT_FAST_BYTES = 64 * MIB;
const DEFAULT_HEAP_BYTES = 8 * MIB;
const DEFAULT_SAMPLES = 16;
const MAX_SAMPLES = 64;
const MAX_NODE = 1023;
const MAX_LATENCY_NS = 1_000_000;

const OPTIONS = [
  'fast',
  'slow',
  'maxEntries',
  'ttl',
  'ordered',
  'policy',
  'placement',
  'partition',
  'background',
  'name',
  'directory',
  'create',
  'reconfigure',
  'heap',
  'now',
  ...VALUE_OPTIONS,
];

export interface TierOptions {
  size: number;
  node?: number;
  file?: string;
  emulatedLatencyNs: number;
  /** As it was given, if it was. */
  compress?: boolean;
}

export function parseTierSize(value: unknown, name: string): number {
  const bytes = parseSize(value, name);
  if (bytes >= MIN_TIER_BYTES) return bytes;
  throw rangeError(
    'ERR_TIERCACHE_INVALID_SIZE',
    `${name} is ${bytes} bytes, below the minimum of 4 MiB (${MIN_TIER_BYTES} bytes). Give at least '4MiB'.`,
  );
}

function parseTier(value: unknown, name: string, known: readonly string[]): TierOptions {
  const isDetailed = typeof value === 'object' && value !== null;
  const fields: Fields = isDetailed ? checkFields(value, name, known) : { size: value };
  const { size, node, file, emulatedLatencyNs = 0, compress } = fields;
  if (file !== undefined && !isPath(file)) {
    refuseOption(`${name}.file`, file, 'a path');
  }
  if (file !== undefined && node !== undefined) {
    throw typeError(
      'ERR_TIERCACHE_INVALID_OPTION',
      `${name}.file cannot be bound to a node. Give either ${name}.file or ${name}.node.`,
    );
  }
  return {
    size: parseTierSize(size, isDetailed ? `${name}.size` : name),
    node: node === undefined ? undefined : checkInteger(node, `${name}.node`, 0, MAX_NODE),
    file,
    compress: compress === undefined ? undefined : checkBoolean(compress, `${name}.compress`),
    emulatedLatencyNs: checkNumber(
      emulatedLatencyNs,
      `${name}.emulatedLatencyNs`,
      0,
      MAX_LATENCY_NS,
    ),
  };
}

export function parsePolicy(value: unknown): NativePolicy {
  const isDetailed = typeof value === 'object' && value !== null;
  const fields: Fields = isDetailed
    ? checkFields(value, 'policy', ['name', 'samples'])
    : { name: value };
  const { name, samples = DEFAULT_SAMPLES } = fields;
  return {
    kind: POLICIES.indexOf(checkChoice(name, 'policy', POLICIES)),
    samples: checkInteger(samples, 'policy.samples', 1, MAX_SAMPLES),
  };
}

function parseClock(now: unknown, name: unknown): (() => number) | undefined {
  if (now === undefined) return undefined;
  if (typeof now !== 'function') refuseOption('now', now, 'a function, such as () => Date.now()');
  if (name === undefined) return now as () => number;
  throw typeError(
    'ERR_TIERCACHE_INVALID_OPTION',
    '`now` cannot be given with `name`, since all holders of a named cache need one clock. Leave out either.',
  );
}

/** Gives an absolute path, since the process may change its own directory later. */
export function parseDirectory(directory: unknown): string | undefined {
  if (directory === undefined) return undefined;
  return isPath(directory) ? resolve(directory) : refuseOption('directory', directory, 'a path');
}

function checkDirectoryFits(name: unknown, { slow }: Settings): void {
  if (name !== undefined && slow?.file === undefined) return;
  throw typeError(
    'ERR_TIERCACHE_INVALID_OPTION',
    name === undefined
      ? '`directory` needs a `name`, by which processes find the cache there.'
      : '`directory` holds both tiers, so it cannot be given with slow.file. Leave out either.',
  );
}

function parseSharingFlag(fields: Fields, option: string, usual: boolean): boolean {
  const value = fields[option] === undefined ? usual : checkBoolean(fields[option], option);
  if (value === usual || fields.name !== undefined) return value;
  throw typeError(
    'ERR_TIERCACHE_INVALID_OPTION',
    `\`${option}: ${value}\` needs a \`name\`, since a cache without one is always new.`,
  );
}

/** As JSON, a cache keeps these for the processes that attach to it. */
export interface Settings {
  fast: TierOptions;
  slow: TierOptions | null;
  maxEntries: number;
  ttl: number;
  /** As it was given, if it was. The default tenant's may have changed since. */
  ordered: boolean | undefined;
  policy: NativePolicy;
  placement: Placement;
  partition: ModelSettings;
  background: boolean;
}

export interface ParsedOptions {
  name: string | undefined;
  directory: string | undefined;
  create: boolean;
  reconfigure: boolean;
  settings: Settings;
  /** The settings that the caller gave, as opposed to defaults. */
  given: (keyof Settings)[];
  heap: number;
  now: (() => number) | undefined;
  values: Required<ValueOptions>;
}

export function parseOptions(options: unknown): ParsedOptions {
  const fields = checkFields(options, 'the options', OPTIONS);
  const {
    name,
    now,
    heap = DEFAULT_HEAP_BYTES,
    fast = DEFAULT_FAST_BYTES,
    slow,
    maxEntries = Infinity,
    ttl = 0,
    ordered,
    policy = 'auto',
    placement = 'auto',
    partition,
    background = true,
  } = fields;
  const settings: Settings = {
    fast: parseTier(fast, 'fast', ['size', 'node']),
    slow:
      slow === undefined
        ? null
        : parseTier(slow, 'slow', ['size', 'node', 'file', 'emulatedLatencyNs', 'compress']),
    // JSON has no Infinity.
    maxEntries: Math.min(
      checkInteger(maxEntries, 'maxEntries', 1, Infinity),
      Number.MAX_SAFE_INTEGER,
    ),
    ttl: ttl === Infinity ? 0 : checkTtl(ttl),
    ordered: ordered === undefined ? undefined : checkBoolean(ordered, 'ordered'),
    policy: parsePolicy(policy),
    placement: checkChoice(placement, 'placement', PLACEMENTS),
    partition: parseModelSettings(partition),
    background: checkBoolean(background, 'background'),
  };
  const directory = parseDirectory(fields.directory);
  if (directory !== undefined) checkDirectoryFits(name, settings);
  const { copy = true, codec = 'structured' } = parseValueOptions(fields);
  return {
    heap: parseSize(heap, 'heap'),
    now: parseClock(now, name),
    values: { copy, codec },
    name: name === undefined ? undefined : checkName(name, "A cache's name"),
    directory,
    create: parseSharingFlag(fields, 'create', true),
    reconfigure: parseSharingFlag(fields, 'reconfigure', false),
    settings,
    given: (Object.keys(settings) as (keyof Settings)[]).filter((key) => fields[key] !== undefined),
  };
}
