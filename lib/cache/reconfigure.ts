// Reconciles an opener's options with those of the cache that it found.
import { createHash } from 'node:crypto';
import { hasCode } from '../base/errors';
import { native } from '../addon';
import type { NativeReconfiguration } from '../addon/calls/reconfiguration';
import type { ParsedOptions, Settings } from '../options/cache';
import { toNativePartition } from '../options/partition';
import { type StoredSettings, settingsOf } from '../options/stored';
import { type Difference, HAS_ENTRIES, Mismatch, differencesOf } from './differences';
import { checkGrowth } from './resize';

type Key = keyof Settings;

function isTier(key: Key): key is 'fast' | 'slow' {
  return key === 'fast' || key === 'slow';
}

// A digest, since `partition.curves` can be long.
function digestOf(settings: Settings, key: Key): string {
  const value = isTier(key) ? settings[key]?.size : settings[key];
  return createHash('sha256')
    .update(JSON.stringify(value ?? null))
    .digest('base64');
}

/**
 * For an opener that changes nothing. A restarted worker still asks for what the cache had before a
 * `resize` or a `reconfigure`, so that is accepted too. But a program can rely on `ordered`.
 */
export function compare(cache: number, options: ParsedOptions): Mismatch | undefined {
  const existing = settingsOf(cache);
  const { settings } = options;
  const isAccepted = ({ key, option }: Difference): boolean => {
    if (key !== option || key === 'ordered') return false;
    if (isTier(key) && settings[key]?.size === native.stats(cache)[key]?.capacity) return true;
    const known = [digestOf(existing, key), ...(existing.earlier?.[key] ?? [])];
    return known.includes(digestOf(settings, key));
  };
  const refused = differencesOf(cache, existing, options).filter((one) => !isAccepted(one));
  return refused.length === 0 ? undefined : new Mismatch(refused);
}

function revised(existing: StoredSettings, settings: Settings, keys: Key[]): StoredSettings {
  const next = { ...existing, earlier: { ...existing.earlier } };
  for (const key of keys) {
    const value = isTier(key) ? { ...existing[key], size: settings[key]?.size } : settings[key];
    Object.assign(next, { [key]: value });
    const last = digestOf(existing, key);
    if (last !== digestOf(next, key)) next.earlier[key] = [next.earlier[key]?.[0] ?? last, last];
  }
  return next;
}

function toNativeReconfiguration(settings: Settings, keys: Key[]): NativeReconfiguration {
  const changed: Partial<Settings> = Object.fromEntries(keys.map((key) => [key, settings[key]]));
  const { fast, slow, maxEntries, ttl, policy, ordered, partition } = changed;
  const plain = { fast: fast?.size, slow: slow?.size, maxEntries, ttl, policy, ordered };
  return partition === undefined ? plain : { ...plain, ...toNativePartition(partition) };
}

function blame(found: Difference[], isCause: (key: Key) => boolean, obstacle: string): Mismatch {
  return new Mismatch(found.map((one) => (isCause(one.key) ? { ...one, obstacle } : one)));
}

// Some obstacles show only under the engine's lock.
function explainRefusal(error: unknown, found: Difference[]): Mismatch {
  if (hasCode(error, 'ERR_TIERCACHE_NOT_EMPTY'))
    return blame(found, (key) => key === 'ordered', HAS_ENTRIES);
  if (hasCode(error, 'ERR_TIERCACHE_INVALID_BOUNDS'))
    return blame(found, isTier, "That is too small for the tenants' minimums.");
  if (hasCode(error, 'ERR_TIERCACHE_TOO_MANY_TENANTS'))
    return blame(found, isTier, 'That is too small for so many tenants.');
  throw error;
}

/**
 * Applies all the options that differ, or none and gives the reason. If the cache `wasUnheld`, no
 * worker is left that could ask for its earlier options.
 */
export function reconfigure(
  cache: number,
  options: ParsedOptions,
  wasUnheld: boolean,
): Mismatch | undefined {
  // It goes round again only when another opener's change came in between.
  for (;;) {
    const basis = native.reconfigurations(cache);
    const existing = settingsOf(cache);
    const found = differencesOf(cache, existing, options);
    if (found.length === 0) return undefined;
    const keys = found.map(({ key }) => key);
    const change = toNativeReconfiguration(options.settings, keys);
    const isBlocked = found.some(({ obstacle }) => obstacle !== undefined);
    // An unheld cache must not be dropped for one that the host has no room for.
    if (!isBlocked || wasUnheld) checkGrowth(cache, existing, change.fast ?? 0, change.slow ?? 0);
    if (isBlocked) return new Mismatch(found);

    const next = revised(existing, options.settings, keys);
    const description = JSON.stringify(wasUnheld ? { ...next, earlier: undefined } : next);
    if (Buffer.byteLength(description) > native.reconfigurationLimits(cache).description)
      return blame(found, (key) => key === 'partition', 'It has no room for such long curves.');
    try {
      if (native.reconfigure(cache, basis, change, description)) return undefined;
    } catch (error) {
      return explainRefusal(error, found);
    }
  }
}
