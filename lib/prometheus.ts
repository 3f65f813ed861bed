// tiercache/prometheus: a cache's statistics as prom-client metrics, read at each scrape.
import { Counter, Gauge, type Registry, type RegistryContentType, register } from 'prom-client';
import { TierCache } from './cache/cache';
import { checkFields, refuseArgument, refuseOption } from './base/checks';
import { isGone, typeError } from './base/errors';
import type { Stats, TenantStats, TierStats } from './types';

type Row = [value: number, labels: Record<string, string>];

interface Metric {
  name: string;
  help: string;
  labels: string[];
  rows(stats: Stats): Row[];
}

function whole(name: string, help: string, field: 'misses' | 'sets' | 'repairs'): Metric {
  return { name, help, labels: [], rows: (stats) => [[stats[field], {}]] };
}

function split(
  name: string,
  help: string,
  label: string,
  values: (stats: Stats) => Record<string, number | null | undefined>,
): Metric {
  const rows = (stats: Stats): Row[] =>
    Object.entries(values(stats)).flatMap(([text, value]): Row[] =>
      typeof value === 'number' ? [[value, { [label]: text }]] : [],
    );
  return { name, help, labels: [label], rows };
}

function byTier(name: string, help: string, field: keyof TierStats): Metric {
  return split(name, help, 'tier', ({ fast, slow }) => ({
    fast: fast[field],
    slow: slow?.[field],
  }));
}

function byTenant(
  name: string,
  help: string,
  read: (tenant: TenantStats) => number | null,
): Metric {
  return split(`tenant_${name}`, help, 'tenant', ({ tenants }) =>
    Object.fromEntries(Object.entries(tenants).map(([tenant, stats]) => [tenant, read(stats)])),
  );
}

const METRICS: readonly Metric[] = [
  byTier('hits_total', 'Reads that found their key', 'hits'),
  whole('misses_total', 'Reads that did not find their key', 'misses'),
  whole('sets_total', 'Values stored', 'sets'),
  whole('repairs_total', 'Repairs after a process died in a write', 'repairs'),
  split('removals_total', 'Entries removed', 'cause', (stats) => ({
    deleted: stats.deletes,
    evicted: stats.evictions,
    expired: stats.expirations,
  })),
  split('migrations_total', 'Entries moved between the tiers', 'to', (stats) => ({
    fast: stats.promotions,
    slow: stats.demotions,
  })),
  byTier('entries', 'Entries held', 'entries'),
  byTier('used_bytes', 'Memory that entries take', 'bytes'),
  byTier('capacity_bytes', 'The size of the tier', 'capacity'),
  byTenant('hits_total', 'Reads that found their key', ({ hits }) => hits),
  byTenant('misses_total', 'Reads that did not find their key', ({ misses }) => misses),
  byTenant('evictions_total', 'Entries evicted', ({ evictions }) => evictions),
  byTenant('entries', 'Entries held', ({ entries }) => entries),
  byTenant('used_bytes', 'Memory that entries take', ({ bytes }) => bytes),
  byTenant('budget_bytes', 'Memory kept when it is short', ({ budget }) => budget),
  byTenant('miss_cost_seconds', 'What a miss costs', ({ missCost }) => missCost && missCost / 1000),
];

/** The caches of one registry, by their label. */
class Sources {
  readonly caches: Map<string, TierCache> = new Map();
  #current?: [name: string, stats: Stats][];

  // Read once for all the metrics of a scrape, so that they agree.
  read(): [name: string, stats: Stats][] {
    if (this.#current === undefined) queueMicrotask(() => (this.#current = undefined));
    return (this.#current ??= this.readNow());
  }

  readNow(): [name: string, stats: Stats][] {
    return [...this.caches].flatMap(([name, cache]): [string, Stats][] => {
      try {
        return [[name, cache.stats()]];
      } catch (error) {
        if (!isGone(error)) throw error;
        this.caches.delete(name);
        return [];
      }
    });
  }
}

// By the first metric and not by the registry, which may have been cleared.
const sourcesOf = new WeakMap<object, Sources>();

function createMetrics(registry: Registry<RegistryContentType>): Sources {
  const sources = new Sources();
  for (const { name, help, labels, rows } of METRICS) {
    const collect = (): void => {
      metric.reset();
      for (const [cache, stats] of sources.read()) {
        for (const [value, own] of rows(stats))
          metric.inc({ ...(cache && { cache }), ...own }, value);
      }
    };
    const settings = {
      name: `tiercache_${name}`,
      help,
      labelNames: ['cache', ...labels],
      registers: [registry],
      collect,
    };
    const metric: Counter = name.endsWith('_total') ? new Counter(settings) : new Gauge(settings);
    sourcesOf.set(metric, sources);
  }
  return sources;
}

/** Several caches can share a registry if each has a `name`, which becomes its `cache` label. */

export function registerMetrics<V>(
  cache: TierCache<V>,
  registry: Registry<RegistryContentType> = register,
  options?: { name?: string },
): void {
  if (!(cache instanceof TierCache)) refuseArgument('cache', cache, 'a TierCache');
  if (typeof registry?.getSingleMetric !== 'function')
    refuseArgument('registry', registry, 'a Registry of prom-client');
  const { name = '' } = checkFields(options, 'the options', ['name']);
  if (typeof name !== 'string') refuseOption('name', name, 'a string');
  const sources =
    sourcesOf.get(registry.getSingleMetric('tiercache_entries') ?? {}) ?? createMetrics(registry);
  if (sources.readNow().some(([taken]) => taken === name) && sources.caches.get(name) !== cache) {
    throw typeError(
      'ERR_TIERCACHE_INVALID_OPTION',
      'This registry already has a cache with that label. Give each one a { name }.',
    );
  }
  sources.caches.set(name, cache);
}
