// tiercache/prometheus: a cache's statistics as prom-client metrics, read at each scrape.
import cluster from 'node:cluster';
import { Counter, Gauge, type Registry, type RegistryContentType, register } from 'prom-client';
import { TierCache } from './cache/cache';
import { settingsOf } from './options/stored';
import { idsOf } from './cache/store';
import { checkFields, refuseArgument, refuseOption } from './base/checks';
import { isGone, typeError } from './base/errors';
import { METRICS } from './metrics/definitions';
import { isReporter } from './metrics/reporter';
import type { Stats } from './types/statistics';

/** The caches of one registry, by their label. */
class Sources {
  readonly caches: Map<string, TierCache> = new Map();
  // Closing a cache changes neither of these, so the workers go on agreeing on how to aggregate.
  readonly sharedLabels: Set<string> = new Set();
  hasPrivate: boolean = false;
  #current?: [name: string, stats: Stats][];

  add(label: string, cache: TierCache): void {
    try {
      if (settingsOf(idsOf(cache)[0]).isShared) this.sharedLabels.add(label);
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
    const leftOut = new Set<unknown>(labels.filter((label) => !isReporter(label)));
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

/**
 * Adds the cache's statistics to a registry, by default prom-client's global one. They are read at
 * each scrape.
 */
export function registerMetrics<V>(
  cache: TierCache<V>,
  registry: Registry<RegistryContentType> = register,
  options?: {
    /** The value of the label `cache`, which lets several caches share a registry. None by default. */
    name?: string | undefined;
  },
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
