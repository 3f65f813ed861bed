// Creates a cache in the addon, or attaches to the one that has the name.
import { TierCacheError, describe } from '../base/errors';
import { planTiers } from '../host/plan';
import { native } from '../addon';
import type { NativeTier } from '../addon/calls/caches';
import { PLACEMENTS, type ParsedOptions, type TierOptions } from '../options/cache';
import { toNativePartition } from '../options/partition';
import { addressOf, pathOf } from './address';
import { dropIfUnusable, makeDirectory, warnOfDrop } from './directory';
import { compare, reconfigure } from './reconfigure';

/** For caches made from now on. Only bench/ and tests set these; see native/engine/config.h. */
export const ablations: {
  cascades: boolean;
  lacksInsertionPoints: boolean;
  shardCount: number;
  fastLatencyNs: number;
} = {
  cascades: false,
  lacksInsertionPoints: false,
  shardCount: 0,
  fastLatencyNs: 0,
};

/** Where others find the cache. The `path` is empty without a `directory`. */
interface Location {
  address: string;
  path: string;
}

const PRIVATE: Location = { address: '', path: '' };

function toNativeTier(
  tier: TierOptions | null,
  node: number | null,
  spreadOver: readonly number[] = [],
): NativeTier {
  return {
    bytes: tier?.size ?? 0,
    node: node ?? -1,
    nodeIsRequired: tier?.node !== undefined,
    spreadOver,
  };
}

// If another process creates the named cache first, this attaches to that one.
function create({ name, directory, settings, now }: ParsedOptions, location: Location): number {
  const { fastNode, slowNode, spreadOver, spreadsSlow } = planTiers({
    ...settings,
    isShared: name !== undefined,
  });
  if (directory !== undefined) makeDirectory(directory);
  const cache = native.open({
    ...settings,
    fast: toNativeTier(settings.fast, fastNode, spreadOver),
    slow: toNativeTier(settings.slow, slowNode, spreadsSlow ? spreadOver : []),
    slowFile: settings.slow?.file ?? '',
    compresses: settings.slow?.compress ?? false,
    slowLatencyNs: settings.slow?.emulatedLatencyNs ?? 0,
    ordered: settings.ordered ?? false,
    placement: PLACEMENTS.indexOf(settings.placement),
    ...toNativePartition(settings.partition),
    hasOwnClock: now !== undefined,
    ...ablations,
    ...location,
    description: JSON.stringify({ ...settings, name, isShared: name !== undefined }),
  });
  if (name !== undefined && directory !== undefined) {
    // An unusable file may have appeared since `dropIfUnusable` looked.
    const { whyDropped } = native.arrival(cache);
    if (whyDropped !== '') warnOfDrop(name, whyDropped);
  }
  return cache;
}

function notFound(name: string, directory: string | undefined): TierCacheError {
  const place = directory === undefined ? 'open' : `in ${JSON.stringify(directory)}`;
  const command = directory === undefined ? 'list' : 'list --directory';
  return new TierCacheError(
    'ERR_TIERCACHE_NOT_FOUND',
    `No cache named ${describe(name)} is ${place}. Check the name with \`tiercache ${command}\`, or leave out \`create: false\` to make it.`,
  );
}

/** Returns false if the cache had to be dropped. */
function enter(
  cache: number,
  name: string,
  options: ParsedOptions,
  defersAdmission: boolean,
): boolean {
  native.finishReconfiguration(cache);
  const mismatch =
    options.reconfigure || defersAdmission
      ? reconfigure(cache, options, defersAdmission)
      : compare(cache, options);
  if (mismatch === undefined) {
    if (defersAdmission) native.admitOthers(cache);
    return true;
  }
  if (!defersAdmission || !options.create) throw mismatch.errorFor(name, defersAdmission);
  native.discard(cache);
  warnOfDrop(name, `it had ${mismatch.summary}, which cannot be reconfigured`);
  return false;
}

export function open(options: ParsedOptions): number {
  const { name, directory } = options;
  if (name === undefined) return create(options, PRIVATE);
  const address = addressOf(name);
  const path = pathOf(address, directory);
  for (;;) {
    const found = native.attach(address, path, true);
    if (found === undefined && !options.create) throw notFound(name, directory);
    if (found === undefined && directory !== undefined) dropIfUnusable(name, path);
    const cache = found ?? create(options, { address, path });
    let isKept = false;
    try {
      const wasUnheld = directory !== undefined && native.arrival(cache).wasUnheld;
      // Only `attach` defers admission, so a file that appeared since is opened again.
      const mustReopen = wasUnheld && found === undefined;
      isKept = native.isCreator(cache) || (!mustReopen && enter(cache, name, options, wasUnheld));
      if (isKept) return cache;
    } finally {
      if (!isKept) native.close(cache);
    }
  }
}
