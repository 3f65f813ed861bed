// TIERCACHE_TRACES names a folder of public traces, with exact results in its reference.csv:
//   trace,requests,distinct,capacity_objects,policy,miss_ratio
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openTrace } from '../../dist/traces/trace.js';

export const folder = process.env.TIERCACHE_TRACES;

if (!folder) process.stderr.write('SKIPPED: real traces. Set TIERCACHE_TRACES to their folder.\n');

const rows = (folder ? readFileSync(join(folder, 'reference.csv'), 'utf8') : '')
  .split(/\r?\n/)
  .map((line) => line.split(','));

export const lruRows = rows
  .filter((fields) => fields[4] === 'LRU')
  .map(([trace, requests, distinct, entries, , lru]) => ({
    trace,
    requests: Number(requests),
    distinct: Number(distinct),
    entries: Number(entries),
    lru: Number(lru),
  }));

/** The two CloudPhysics files are one workload. */
export const cells = lruRows.filter(({ trace }) => !trace.includes('oracleGeneral'));

/** A policy's simulated miss ratio in each of the `cells`. */
export function simulatedRatios(policy: string): number[] {
  return rows
    .filter((fields) => fields[4] === policy && cells.some(({ trace }) => trace === fields[0]))
    .map((fields) => Number(fields[5]));
}

export const longCells = cells.filter(({ requests }) => requests > 900_000);

const loaded = new Map();

export async function keysOf(trace): Promise<Float64Array> {
  if (!loaded.has(trace)) {
    const keys = [];
    for await (const batch of await openTrace(join(folder, trace))) {
      for (const key of batch.keys) keys.push(Number(key));
    }
    loaded.set(trace, Float64Array.from(keys));
  }
  return loaded.get(trace);
}
