// How an opener's options differ from those of the live cache, in the user's own terms.
import { TierCacheError, describe } from '../base/errors';
import { formatBytes } from '../host/room';
import { native } from '../addon';
import type { NativePolicy } from '../addon/calls/caches';
import { DEFAULT_TENANT } from '../addon/calls/tenants';
import { POLICIES, type ParsedOptions, type Settings, parsePolicy } from '../options/cache';
import { type ModelSettings, parseModelSettings } from '../options/partition';

export interface Difference {
  key: keyof Settings;
  /** The key, or a part of it such as `slow.compress`. */
  option: string;
  present: string;
  wanted: string;
  /** Why it cannot be reconfigured, as a sentence. */
  obstacle?: string;
}

const FIXED = 'That cannot change while the cache exists.';

function showPolicy({ kind, samples }: NativePolicy): string {
  const name = `'${POLICIES[kind]}'`;
  return samples === parsePolicy('auto').samples ? name : `{ name: ${name}, samples: ${samples} }`;
}

function showPartition(partition: ModelSettings): string {
  const { strategy, model, objective, interval, stepLimit, curves } = partition;
  const usual = parseModelSettings(undefined);
  const details = [
    model !== usual.model && `model: '${model}'`,
    objective !== usual.objective && `objective: '${objective}'`,
    interval !== null && `interval: ${interval} ms`,
    stepLimit !== null && `stepLimit: ${formatBytes(stepLimit)}`,
    curves.length > 0 && `curves: ${curves.length} given`,
  ].filter(Boolean);
  return details.length === 0
    ? `'${strategy}'`
    : `{ strategy: '${strategy}', ${details.join(', ')} }`;
}

type PlainKey = Exclude<keyof Settings, 'fast' | 'slow' | 'ordered'>;

const SHOW: Record<PlainKey, (settings: Settings) => string> = {
  maxEntries: ({ maxEntries }) =>
    maxEntries === Number.MAX_SAFE_INTEGER ? 'no limit' : String(maxEntries),
  ttl: ({ ttl }) => (ttl === 0 ? 'none' : `${ttl} ms`),
  policy: ({ policy }) => showPolicy(policy),
  placement: ({ placement }) => `'${placement}'`,
  partition: ({ partition }) => showPartition(partition),
  background: ({ background }) => String(background),
};

function comparePlain(key: PlainKey, existing: Settings, settings: Settings): Difference[] {
  if (JSON.stringify(settings[key]) === JSON.stringify(existing[key])) return [];
  const [present, wanted] = [existing, settings].map(SHOW[key]);
  return [
    {
      key,
      option: key,
      present,
      wanted: wanted === present ? `${wanted} with other details` : wanted,
      obstacle: key === 'placement' || key === 'background' ? FIXED : undefined,
    },
  ];
}

function compareSize(
  cache: number,
  key: 'fast' | 'slow',
  present: number,
  wanted: number,
): Difference {
  const show = formatBytes(present) === formatBytes(wanted) ? undefined : formatBytes;
  const most = native.reconfigurationLimits(cache)[key];
  return {
    key,
    option: key,
    present: show?.(present) ?? `${present} bytes`,
    wanted: show?.(wanted) ?? `${wanted} bytes`,
    obstacle:
      wanted > most ? `That tier has addresses for no more than ${formatBytes(most)}.` : undefined,
  };
}

function compareTier(
  cache: number,
  key: 'fast' | 'slow',
  existing: Settings,
  settings: Settings,
): Difference[] {
  const [stored, wanted, live] = [existing[key], settings[key], native.stats(cache)[key]];
  if (wanted === null) return [];
  if (stored === null || live === null) {
    const obstacle = 'A cache cannot gain a slow tier.';
    return [{ key, option: key, present: 'none', wanted: formatBytes(wanted.size), obstacle }];
  }
  const parts: [part: string, present: unknown, wanted: unknown][] = [
    ['node', live.node, wanted.node],
    ['file', stored.file, wanted.file],
    ['emulatedLatencyNs', stored.emulatedLatencyNs, wanted.emulatedLatencyNs || undefined],
    ['compress', stored.compress ?? false, wanted.compress],
  ];
  const found: Difference[] = parts
    .filter(([, present, given]) => given !== undefined && given !== present)
    .map(([part, present, given]) => ({
      key,
      option: `${key}.${part}`,
      present: present === null || present === undefined ? 'none' : JSON.stringify(present),
      wanted: JSON.stringify(given),
      obstacle: FIXED,
    }));
  // The two differ after a `resize`, and while another opener's change is under way.
  const other = [live.capacity, stored.size].find((size) => size !== wanted.size);
  return other === undefined ? found : [compareSize(cache, key, other, wanted.size), ...found];
}

export const HAS_ENTRIES = 'That can change only while the store has no entries.';

// The present state counts, since `tenant('default')` and `load` can change it.
function compareOrder(cache: number, wanted: boolean | undefined): Difference[] {
  const present = native.isOrdered(cache, DEFAULT_TENANT);
  if (wanted === present) return [];
  const obstacle = native.size(cache, DEFAULT_TENANT) > 0 ? HAS_ENTRIES : undefined;
  return [
    { key: 'ordered', option: 'ordered', present: `${present}`, wanted: `${wanted}`, obstacle },
  ];
}

/** Only the options that were given count. */
export function differencesOf(
  cache: number,
  existing: Settings,
  { settings, given }: ParsedOptions,
): Difference[] {
  return given.flatMap((key) => {
    if (key === 'fast' || key === 'slow') return compareTier(cache, key, existing, settings);
    if (key === 'ordered') return compareOrder(cache, settings.ordered);
    return comparePlain(key, existing, settings);
  });
}

export const RECONFIGURE_REMEDY =
  'Add `reconfigure: true` to change it and keep its entries, or give the same options.';

/** Names the differences that cannot be reconfigured, or else all. */
export class Mismatch {
  readonly #named: readonly Difference[];

  constructor(differences: readonly Difference[]) {
    const fixed = differences.filter(({ obstacle }) => obstacle !== undefined);
    this.#named = fixed.length > 0 ? fixed : differences;
  }

  /** Such as `fast: 64 MiB, not 1 GiB`. */
  get summary(): string {
    return this.#named
      .map(({ option, present, wanted }) => `${option}: ${present}, not ${wanted}`)
      .join('; ');
  }

  errorFor(name: string, isUnheld: boolean): TierCacheError {
    const obstacles = [...new Set(this.#named.flatMap(({ obstacle }) => obstacle ?? []))];
    const lastResort = isUnheld
      ? 'leave out `create: false` to replace it'
      : 'first stop all its holders';
    const remedy =
      obstacles.length === 0
        ? RECONFIGURE_REMEDY
        : `${obstacles.join(' ')} Give the same options or another name, or ${lastResort}: \`reconfigure\` cannot do it.`;
    return new TierCacheError(
      'ERR_TIERCACHE_MISMATCH',
      `The cache ${describe(name)} has ${this.summary}. ${remedy}`,
    );
  }
}
