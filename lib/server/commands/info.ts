// INFO and CONFIG GET, with the fields of Redis that have a meaning here.
import type { Stats } from '../../types/statistics';
import { Glob } from '../data/glob';
import { numberOf } from '../databases';
import { AFTER_AUTH, MAX_CLIENTS, NUMBERED_DATABASES } from '../limits';
import type { Bytes } from '../protocol/bytes';
import { ReplyError } from '../protocol/errors';
import { type Reply, bulk, map, verbatim } from '../protocol/replies';
import type { Context, Session } from '../session';
import { type Command, wordOf } from './command';
import { REDIS_VERSION } from './handshake';

type Fields = Record<string, string | number>;

/** The nearest of Redis's names: any key may be evicted, and a write never fails for want of room. */
const EVICTION = 'allkeys-lfu';
const EVERY_SECTION = ['default', 'all', 'everything'];
const MOST_PATTERNS = 64;

function capacityOf({ fast, slow }: Stats): number {
  return fast.capacity + (slow?.capacity ?? 0);
}

function keyspaceOf({ tenants }: Stats): Fields {
  const fields: Fields = {};
  for (const [name, { entries }] of Object.entries(tenants)) {
    const number = numberOf(name);
    // The cache does not count lifetimes, but clients parse this line only if it has all three.
    if (number !== undefined && entries > 0)
      fields[`db${number}`] = `keys=${entries},expires=0,avg_ttl=0`;
  }
  return fields;
}

function sectionsOf({ cache, counts }: Context): Record<string, Fields> {
  const stats = cache.stats();
  const { fast, slow } = stats;
  return {
    Server: {
      redis_version: REDIS_VERSION,
      server_name: 'tiercache',
      redis_mode: 'standalone',
      process_id: process.pid,
      uptime_in_seconds: Math.floor(process.uptime()),
    },
    Clients: { connected_clients: counts.clients, maxclients: MAX_CLIENTS },
    Memory: {
      used_memory: fast.bytes + fast.overhead + (slow ? slow.bytes + slow.overhead : 0),
      maxmemory: capacityOf(stats),
      maxmemory_policy: EVICTION,
    },
    Persistence: { loading: 0 },
    Stats: {
      total_connections_received: counts.connections,
      total_commands_processed: counts.commands,
      rejected_connections: counts.refusals,
      expired_keys: stats.expirations,
      evicted_keys: stats.evictions,
      keyspace_hits: stats.hits,
      keyspace_misses: stats.misses,
    },
    Replication: { role: 'master', connected_slaves: 0 },
    Cluster: { cluster_enabled: 0 },
    Keyspace: keyspaceOf(stats),
  };
}

function info({ context, protocol }: Session, args: readonly Bytes[]): Reply {
  const wanted = args.slice(1).map(wordOf);
  const wantsAll = wanted.length === 0 || wanted.some((word) => EVERY_SECTION.includes(word));
  const sections = Object.entries(sectionsOf(context))
    .filter(([title]) => wantsAll || wanted.includes(title.toLowerCase()))
    .map(([title, fields]) => {
      const lines = Object.entries(fields).map(([name, value]) => `${name}:${value}\r\n`);
      return `# ${title}\r\n${lines.join('')}`;
    });
  return verbatim(sections.join('\r\n'), protocol);
}

function configGet({ context, protocol }: Session, args: readonly Bytes[]): Reply {
  if (args.length - 2 > MOST_PATTERNS)
    throw new ReplyError(`ERR CONFIG GET takes at most ${MOST_PATTERNS} patterns`);
  const settings: Fields = {
    appendonly: 'no',
    databases: NUMBERED_DATABASES,
    maxclients: MAX_CLIENTS,
    maxmemory: capacityOf(context.cache.stats()),
    'maxmemory-policy': EVICTION,
    'notify-keyspace-events': '',
    'proto-max-bulk-len': AFTER_AUTH.requestBytes,
    save: '',
    timeout: 0,
  };
  const globs = args.slice(2).map((pattern) => new Glob(pattern.toLowerCase()));
  const found = Object.entries(settings)
    .filter(([name]) => globs.some((glob) => glob.matches(name)))
    .map(([name, value]) => [name, bulk(String(value))]);
  return map(Object.fromEntries(found), protocol);
}

export const INFO_COMMANDS: readonly Command[] = [
  { name: 'info', arity: -1, run: info },
  { name: 'config|get', arity: -3, run: configGet },
];
