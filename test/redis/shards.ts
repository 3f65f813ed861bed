// Small real clusters.
import { expect } from 'vitest';
import { range } from '../support/caches';
import { HOST, startServer, until } from './servers';

const SLOTS = 16_384;

/** The first `owners` nodes share the slots, and the `spares` after them have none. */
export async function startShards(owners, spares = 0) {
  const nodes = [];
  for (const at of range(owners + spares)) {
    const server = await startServer({ isClustered: true });
    const call = (...args) => server.admin.call('CLUSTER', ...args) as Promise<any>;
    await server.admin.config('SET', 'cluster-require-full-coverage', 'no');
    await call('SET-CONFIG-EPOCH', at + 1);
    if (at < owners)
      await call('ADDSLOTSRANGE', (at * SLOTS) / owners, ((at + 1) * SLOTS) / owners - 1);
    for (const { port, busPort } of nodes) await call('MEET', HOST, port, busPort);
    nodes.push({ ...server, call, id: await call('MYID') });
  }
  for (const { call } of nodes)
    await until(async () => {
      expect(await call('INFO')).toMatch(/state:ok\s+cluster_slots_assigned:16384/);
      const members = await call('NODES');
      for (const { id } of nodes) expect(members).toContain(id);
    });
  return { nodes, seeds: [{ host: HOST, port: nodes[0].port }] };
}
