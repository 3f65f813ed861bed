// The metrics, and how each is read from a cache's statistics.
import type { Stats, TenantStats, TierStats } from '../types/statistics';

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

export const METRICS: readonly Metric[] = [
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
  byTier('uncompressed_bytes', 'Memory that entries would take uncompressed', 'uncompressedBytes'),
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
