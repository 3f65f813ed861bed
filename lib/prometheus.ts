// tiercache/prometheus: a cache's statistics as prom-client metrics, read at each scrape.
import cluster from 'node:cluster';
import { createHash } from 'node:crypto';
import { createServer } from 'node:net';
import { Counter, Gauge, type Registry, type RegistryContentType, register } from 'prom-client';
import { TierCache } from './cache/cache';
import { settingsOf } from './options/stored';
import { addressOf } from './cache/store';
import { checkFields, refuseArgument, refuseOption } from './base/checks';
import { isGone, typeError } from './base/errors';
import type { Stats, TenantStats, TierStats } from './types';

type Row = [value: number, labels: Record<string, string>];

interface Metric {
  name: string;
  help: string;
  labels: string[];
  /** Whether a sum over several caches would mean nothing. */
  isMean?: boolean;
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
  {
    ...byTenant(
      'miss_cost_seconds',
      'What a miss costs',
      ({ missCost }) => missCost && missCost / 1000,
    ),
    isMean: true,
  },
];

// Longer than the five seconds that prom-client waits for its workers, so no scrape has two reporters.
const REPORTER_TERM_MS = 6000;

interface Term {
  isWon: Promise<boolean>;
  timer: NodeJS.Timeout;
}

const terms: Map<string, Term> = new Map();

/**
 * Whether this worker reports the named cache with that label for its cluster. The reporter is whoever
 * holds an abstract socket, which the kernel frees when it dies. Each scrape renews its term, so one
 * that is no longer asked makes way.
 */
function isReporter(label: string): Promise<boolean> {
  const held = terms.get(label);
  held?.timer.refresh();
  return (held ?? standAsReporter(label)).isWon;
}

function standAsReporter(label: string): Term {
  const digest = createHash('sha256').update(`${process.ppid}:${label}`).digest('hex');
  const server = createServer((socket) => socket.destroy()).unref();
  const resign = (): void => {
    clearTimeout(timer);
    process.off('disconnect', resign);
    terms.delete(label);
    server.close();
  };
  const timer = setTimeout(resign, REPORTER_TERM_MS).unref();
  process.once('disconnect', resign);
  const isWon = new Promise<boolean>((resolve, reject) => {
    server.on('error', (error: NodeJS.ErrnoException) => {
      resign();
      if (error.code === 'EADDRINUSE') resolve(false);
      else reject(error);
    });
    server.listen({ path: `\0tiercache-metrics-${digest}`, exclusive: true }, () => resolve(true));
  });
  const term = { isWon, timer };
  terms.set(label, term);
  return term;
}

/** The caches of one registry, by their label. */
class Sources {
  readonly caches: Map<string, TierCache> = new Map();
  // Closing a cache changes neither of these, so the workers go on agreeing on how to aggregate.
  readonly sharedLabels: Set<string> = new Set();
  hasPrivate: boolean = false;
  #current?: [name: string, stats: Stats][];

  add(label: string, cache: TierCache): void {
    try {
      if (settingsOf(addressOf(cache)[0]).isShared) this.sharedLabels.add(label);
      else {
        this.sharedLabels.delete(label);
        this.hasPrivate = true;
      }
      this.caches.set(label, cache);
    } catch (error) {
      if (!isGone(error)) throw error;
    }
  }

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

/**
 * An AggregatorRegistry merges what `get` returns, by one rule for all the series of a metric. Holders
 * of a named cache give the same figure, so the newest will do. Private caches need a sum, and beside
 * them all workers but one must leave a named cache out. A registry's own text is always whole.
 */
function prepareForAggregation(metric: Counter, sources: Sources): void {
  const getWhole = metric.get.bind(metric);
  const get = async (): ReturnType<Counter['get']> => {
    const whole = await getWhole();
    if (!sources.hasPrivate) return { ...whole, aggregator: 'max' };
    if (!cluster.isWorker) return whole;
    const labels = [...sources.sharedLabels].filter((label) => sources.caches.has(label));
    const reports = await Promise.all(labels.map(isReporter));
    const leftOut = new Set<unknown>(labels.filter((_, at) => !reports[at]));
    return { ...whole, values: whole.values.filter((row) => !leftOut.has(row.labels.cache ?? '')) };
  };
  Object.assign(metric, { get, getForPromString: getWhole });
}

function createMetrics(registry: Registry<RegistryContentType>): Sources {
  const sources = new Sources();
  for (const { name, help, labels, isMean, rows } of METRICS) {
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
      aggregator: isMean ? ('average' as const) : ('sum' as const),
      collect,
    };
    const metric: Counter = name.endsWith('_total') ? new Counter(settings) : new Gauge(settings);
    if (!isMean) prepareForAggregation(metric, sources);
    sourcesOf.set(metric, sources);
  }
  return sources;
}

/** Several caches can share a registry if each has a `name`, which becomes its `cache` label. */
export function registerMetrics<V>(
  cache: TierCache<V>,
  registry: Registry<RegistryContentType> = register,
  options?: { name?: string | undefined },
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
  sources.add(name, cache);
}
