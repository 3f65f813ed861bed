// Turns the constructor's options into the addon's configuration.
import {
  type Fields,
  checkBoolean,
  checkChoice,
  checkFields,
  checkInteger,
  checkNumber,
  checkTtl,
  refuseOption,
} from './checks';
import { rangeError, typeError } from './errors';
import { planTiers } from './host/plan';
import { parseModelSettings } from './modelling/settings';
import type { NativeConfig, NativePolicy, NativeTier } from './native';
import { parseSize } from './size';
import type { Placement, PolicyName } from './types';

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
const MIN_TIER_BYTES = 4 * MIB;
const DEFAULT_FAST_BYTES = 64 * MIB;
const DEFAULT_SAMPLES = 16;
const MAX_SAMPLES = 64;
const MAX_NODE = 1023;
const MAX_LATENCY_NS = 1_000_000;

const OPTIONS = [
  'fast',
  'slow',
  'maxEntries',
  'ttl',
  'policy',
  'placement',
  'partition',
  'background',
];

interface TierOptions {
  size: number;
  node?: number;
  file?: string;
  emulatedLatencyNs: number;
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
  const { size, node, file, emulatedLatencyNs = 0 } = fields;
  if (file !== undefined && (typeof file !== 'string' || file === '' || file.includes('\0'))) {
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

function toNativeTier(tier: TierOptions | null, node: number | null): NativeTier {
  return { bytes: tier?.size ?? 0, node: node ?? -1, nodeIsRequired: tier?.node !== undefined };
}

export function parseOptions(options: unknown): NativeConfig {
  const {
    fast = DEFAULT_FAST_BYTES,
    slow,
    maxEntries = Infinity,
    ttl = 0,
    policy = 'auto',
    placement = 'auto',
    partition,
    background = true,
  } = checkFields(options, 'the options', OPTIONS);

  const tiers = {
    fast: parseTier(fast, 'fast', ['size', 'node']),
    slow:
      slow === undefined
        ? null
        : parseTier(slow, 'slow', ['size', 'node', 'file', 'emulatedLatencyNs']),
  };
  const settings = {
    slowFile: tiers.slow?.file ?? '',
    slowLatencyNs: tiers.slow?.emulatedLatencyNs ?? 0,
    maxEntries: checkInteger(maxEntries, 'maxEntries', 1, Infinity),
    ttl: checkTtl(ttl),
    policy: parsePolicy(policy),
    placement: PLACEMENTS.indexOf(checkChoice(placement, 'placement', PLACEMENTS)),
    background: checkBoolean(background, 'background'),
  };
  const model = parseModelSettings(partition, settings.background);
  const { fastNode, slowNode } = planTiers(tiers);
  return {
    ...settings,
    hasBudgets: model.strategy !== 'none',
    modelOptions: JSON.stringify(model),
    fast: toNativeTier(tiers.fast, fastNode),
    slow: toNativeTier(tiers.slow, slowNode),
  };
}
