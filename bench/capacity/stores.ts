// Caches that have the same memory, each counted as closely as it allows.
import type { Options } from 'tiercache';
import { type SetName, type Value, readSet, valueMaker } from '../compression/data';
import { type Taught, openTaught, ratioOf } from '../compression/teaching';
import { requirePeer } from '../harness/peers';
import { startServer } from '../harness/servers';
import { limitRedis } from '../serve/misses';
import { lruCache, tierSize } from '../subjects';
import { mostEntriesWithin } from './weighing';

export interface Setting {
  data: SetName;
  budget: number;
}

export interface Store {
  get(key: string): unknown;
  set(key: string, value: Value): unknown;
  has(key: string): unknown;
  size(): number | Promise<number>;
  /** Entries that it may owe to a dictionary learned from the measured values. */
  flattered?(): number;
  close?(): void;
  /** Of a server, whose calls are awaited. */
  pid?: number;
}

export type Subject = 'tiercache, compressed' | 'tiercache, plain' | 'lru-cache' | 'Redis';

export interface Trial extends Setting {
  subject: Subject;
  /** For lru-cache, from `lruEntriesWithin`. */
  max?: number;
}

/** A quarter is fast, as the guide advises. */
export function compressing(budget: number): Options {
  const fast = tierSize(budget / 4);
  return { fast, slow: { size: budget - fast, compress: true } };
}

function storeOf({ cache, heldOutRatio }: Taught): Store {
  return {
    get: (key) => cache.get(key),
    set: (key, value) => cache.set(key, value),
    has: (key) => cache.has(key),
    size: () => cache.size,
    flattered: () =>
      (cache.stats().slow?.entries ?? 0) * Math.max(0, 1 - heldOutRatio / ratioOf(cache)),
  };
}

function openLru(max: number): Store {
  const cache = new (lruCache())<string, Value>({ max });
  return {
    get: (key) => cache.get(key),
    set: (key, value) => cache.set(key, value),
    has: (key) => cache.has(key),
    size: () => cache.size,
  };
}

export function lruEntriesWithin({ data, budget }: Setting): number {
  return mostEntriesWithin(budget, openLru, valueMaker(data));
}

async function openRedis({ data, budget }: Setting): Promise<Store> {
  const { port, pid } = await startServer('redis-server');
  const client = new (requirePeer<typeof import('ioredis')>('ioredis').Redis)(port, '127.0.0.1', {
    enableAutoPipelining: true,
  });
  await limitRedis(client, budget);
  const isText = typeof valueMaker(data)(0) === 'string';
  return {
    get: (key) =>
      isText ? client.get(key) : client.get(key).then((text): unknown => text && JSON.parse(text)),
    set: (key, value) => client.set(key, isText ? (value as string) : JSON.stringify(value)),
    has: (key) => client.exists(key),
    size: () => client.dbsize(),
    close: () => client.disconnect(),
    pid,
  };
}

export function openStore(trial: Trial): Store | Promise<Store> {
  const { subject, data, budget, max = 1 } = trial;
  if (subject === 'Redis') return openRedis(trial);
  if (subject === 'lru-cache') return openLru(max);
  const options = subject === 'tiercache, plain' ? { fast: budget } : compressing(budget);
  return storeOf(openTaught(options, readSet(data)));
}
