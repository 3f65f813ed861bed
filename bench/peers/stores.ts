// Each cache behind one interface, used in its quickest ordinary way.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TierCache } from 'tiercache';
import { requirePeer } from '../harness/peers';
import { startServer } from '../harness/servers';
import { lruCache, tierSize } from '../subjects';
import { connectToMemcached } from './memcached';

export type Kind = 'string' | 'Buffer' | 'object';
type Value = string | Buffer | object;

export interface PeerStore {
  /** The calls that return a promise. */
  awaits?: readonly ('reads' | 'writes')[];
  get(key: string): unknown;
  getMany?(keys: string[]): unknown;
  set(key: string, value: Value): unknown;
  /** Leaves no room for more entries. Absent where nothing is ever evicted. */
  limit?(): unknown;
  /** Whether it has yet to evict, for a store that `limit` leaves some room. */
  hasRoom?(): boolean;
  close?(): unknown;
  /** Of a server. */
  pid?: number;
}

interface Peer {
  needs: string[];
  open(entries: number, kind: Kind): PeerStore | Promise<PeerStore>;
}

export function storeOf(cache: TierCache): PeerStore {
  return {
    get: (key) => cache.get(key),
    getMany: (keys) => cache.getMany(keys),
    set: (key, value) => cache.set(key, value),
    limit: () => cache.resize({ fast: tierSize(cache.stats().fast.bytes * 1.1) }),
    hasRoom: () => cache.stats().evictions === 0,
  };
}

function openTierCache(entries: number, name?: string): PeerStore {
  return storeOf(new TierCache({ fast: tierSize(2 ** 22 + entries * 700), name }));
}

/** It is removed when this process ends. */
export function temporaryFolder(): string {
  const path = mkdtempSync(join(tmpdir(), 'tiercache-bench-'));
  process.on('exit', () => rmSync(path, { recursive: true }));
  return path;
}

export function lmdbAt(path: string, kind: Kind): PeerStore {
  const encoding = ({ string: 'string', Buffer: 'binary', object: 'msgpack' } as const)[kind];
  const database = requirePeer<typeof import('lmdb')>('lmdb').open({
    path,
    encoding,
    noSync: true,
    noSubdir: false,
  });
  return {
    awaits: ['writes'],
    get:
      kind === 'Buffer'
        ? (key): unknown => database.getBinaryFast(key)
        : (key): unknown => database.get(key),
    set: (key, value) => database.put(key, value),
    close: () => database.close(),
  };
}

function parsed(reply: Promise<string | null | undefined>, kind: Kind): Promise<unknown> {
  return kind === 'string'
    ? reply
    : reply.then(
        (text) => text && (kind === 'object' ? JSON.parse(text) : Buffer.from(text, 'latin1')),
      );
}

async function openRedis(_: number, kind: Kind): Promise<PeerStore> {
  const { port, pid } = await startServer('redis-server');
  const client = new (requirePeer<typeof import('ioredis')>('ioredis').Redis)(port, '127.0.0.1', {
    enableAutoPipelining: true,
  });
  return {
    awaits: ['reads', 'writes'],
    get: (key) => (kind === 'Buffer' ? client.getBuffer(key) : parsed(client.get(key), kind)),
    async getMany(keys): Promise<unknown[]> {
      if (kind === 'Buffer') return client.mgetBuffer(keys);
      const texts = await client.mget(keys);
      return kind === 'string' ? texts : texts.map((text): unknown => text && JSON.parse(text));
    },
    set: (key, value) =>
      client.set(key, kind === 'object' ? JSON.stringify(value) : (value as string)),
    async limit(): Promise<void> {
      await client.config('SET', 'maxmemory-policy', 'allkeys-lru');
      await client.config(
        'SET',
        'maxmemory',
        /used_memory:(\d+)/.exec(await client.info('memory'))?.[1] ?? '0',
      );
    },
    close: () => client.disconnect(),
    pid,
  };
}

export function memcachedAt(port: number, kind: Kind): PeerStore {
  const { call, close } = connectToMemcached(port);
  return {
    awaits: ['reads', 'writes'],
    get: (key) => parsed(call(`get ${key}`), kind),
    set(key, value): Promise<unknown> {
      const text = kind === 'object' ? JSON.stringify(value) : value.toString('latin1');
      return call(`set ${key} 0 0 ${text.length}\r\n${text}`);
    },
    // The least that it takes. It keeps the pages that it has.
    limit: () => call('cache_memlimit 8'),
    close,
  };
}

async function openMemcached(_: number, kind: Kind): Promise<PeerStore> {
  const { port, pid } = await startServer('memcached');
  return { ...memcachedAt(port, kind), pid };
}

export const PEERS: Record<string, Peer> = {
  tiercache: { needs: [], open: (entries) => openTierCache(entries) },
  'tiercache, named': {
    needs: [],
    open: (entries) => openTierCache(entries, `bench-${process.pid}`),
  },
  'lru-cache': {
    needs: ['lru-cache'],
    open(max): PeerStore {
      const cache = new (lruCache())<string, Value>({ max });
      return {
        get: (key) => cache.get(key),
        getMany: (keys) => keys.map((key) => cache.get(key)),
        set: (key, value) => cache.set(key, value),
        limit: () => undefined,
      };
    },
  },
  lmdb: { needs: ['lmdb'], open: (_, kind) => lmdbAt(temporaryFolder(), kind) },
  Redis: { needs: ['ioredis', 'redis-server'], open: openRedis },
  memcached: { needs: ['memcached'], open: openMemcached },
};
