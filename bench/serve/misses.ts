// A trace played to both servers by a client that stores what it misses.
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import type { Redis } from 'ioredis';
import { printable } from '#internal/base/text';
import type { Settings } from '../harness/benchmark';
import { type Figures, median } from '../harness/isolate';
import { requirePeer } from '../harness/peers';
import { formatSpread, ratioOfRuns, runsAlone } from '../harness/runs';
import { startServer } from '../harness/servers';
import { MIB, formatFineShare, formatNumber, formatRatio, printTable, say } from '../harness/table';
import { MIN_TIER_BYTES } from '../subjects';
import { VALUE_BYTES, keyOf, newValue } from '../workload/entries';
import { readIds } from '../workload/trace';
import { startServe } from './server';

const MOST_REQUESTS = 1_000_000;
const BATCH = 64;
/** Budgets, as shares of the bytes of all the values. */
const SHARES = [0.1, 0.25, 0.5];
const SUBJECTS = ['tiercache', 'Redis'] as const;

interface Trial {
  subject: (typeof SUBJECTS)[number];
  path: string;
  requests: number;
  budget: number;
}

export async function readStart(path: string, requests: number): Promise<number[]> {
  return (await readIds(path, requests)).ids.slice(0, requests);
}

export async function measureTrace({
  path,
  requests,
}: Pick<Trial, 'path' | 'requests'>): Promise<Figures<'keys' | 'requests'>> {
  const ids = await readStart(path, requests);
  return { keys: new Set(ids).size, requests: ids.length };
}

/** Redis counts its own start-up and its clients' buffers, so it gets those on top of the budget. */
export async function limitRedis(client: Redis, budget: number): Promise<void> {
  const empty = Number(/^used_memory:(\d+)/m.exec(await client.info('memory'))?.[1]);
  await client.config('SET', 'maxmemory-policy', 'allkeys-lfu');
  await client.config('SET', 'maxmemory', empty + budget);
}

export async function countMisses(
  client: Redis,
  ids: readonly number[],
  valueOf: (id: number) => string = newValue,
): Promise<number> {
  let misses = 0;
  for (let start = 0; start < ids.length; start += BATCH) {
    const batch = ids.slice(start, start + BATCH);
    const values = await client.mget(batch.map(keyOf));
    // A key that is absent twice in a batch is loaded once.
    const absent = new Set(batch.filter((_, at) => values[at] === null));
    misses += absent.size;
    if (absent.size > 0) await client.mset([...absent].flatMap((id) => [keyOf(id), valueOf(id)]));
  }
  return misses;
}

export async function measureMisses({
  subject,
  path,
  requests,
  budget,
}: Trial): Promise<Figures<'missRatio' | 'entries' | 'resident'>> {
  const ids = await readStart(path, requests);
  const { port, pid } = await (subject === 'Redis'
    ? startServer('redis-server')
    : startServe(budget));
  const client = new (requirePeer<typeof import('ioredis')>('ioredis').Redis)(port, '127.0.0.1');
  if (subject === 'Redis') await limitRedis(client, budget);
  const missRatio = (await countMisses(client, ids)) / ids.length;
  const entries = await client.dbsize();
  client.disconnect();
  const status = readFileSync(`/proc/${pid}/status`, 'utf8');
  return { missRatio, entries, resident: 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(status)?.[1]) };
}

export function runMisses(path: string, { scale, repeats }: Settings): void {
  const trace = { path, requests: Math.ceil(MOST_REQUESTS * scale) };
  const [[{ keys, requests }]] = runsAlone(__filename, measureTrace, [trace], 1);
  const title = printable(basename(path));
  say(
    `\n${title}: ${formatNumber(requests)} requests for ${formatNumber(keys)} keys. Redis has allkeys-lfu, and the budget on top of what it uses when empty.`,
  );
  // Tiers come in steps of 2 MiB.
  const budgets = SHARES.map((share) =>
    Math.max(MIN_TIER_BYTES, 2 * MIB * Math.round((share * keys * VALUE_BYTES) / (2 * MIB))),
  );
  printTable(
    [
      title,
      'Misses',
      "Redis's",
      'Of Redis',
      'Entries',
      "Redis's entries",
      'Process, MiB',
      "Redis's process",
      'Spread',
    ],
    [...new Set(budgets)].map((budget) => {
      const trials = SUBJECTS.map((subject) => ({ subject, budget, ...trace }));
      const both = runsAlone(__filename, measureMisses, trials, repeats);
      const of = (name: keyof (typeof both)[0][0]): number[][] =>
        both.map((runs) => runs.map((run) => run[name]));
      const [ours, theirs] = of('missRatio');
      const ratio = ratioOfRuns(ours, theirs);
      return [
        `${budget / MIB} MiB`,
        ...[ours, theirs].map((runs) => formatFineShare(median(runs))),
        formatRatio(ratio.median),
        ...of('entries').map((runs) => formatNumber(median(runs))),
        ...of('resident').map((runs) => formatNumber(median(runs) / MIB)),
        formatSpread(ratio),
      ];
    }),
  );
}
