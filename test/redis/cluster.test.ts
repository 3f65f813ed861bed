import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from 'ioredis';
import { expect, test } from 'vitest';
import { range } from '../support/caches';
import { HOST, PREFIX, expectCoherence, openHost, startServer, until } from './servers';

const SLOTS = 16_384;

/** Three masters with a replica each, and a fourth that has no slots yet. */
async function startCluster() {
  const nodes = [];
  for (let at = 0; at < 7; at++) {
    const server = await startServer({ isClustered: true });
    const call = (...args) => server.admin.call('CLUSTER', ...args) as Promise<any>;
    await call('SET-CONFIG-EPOCH', at + 1);
    if (at < 3)
      await call(
        'ADDSLOTSRANGE',
        Math.ceil((at * SLOTS) / 3),
        Math.ceil(((at + 1) * SLOTS) / 3) - 1,
      );
    if (at > 0) await call('MEET', HOST, nodes[0].port, nodes[0].busPort);
    nodes.push({ ...server, call, id: await call('MYID') });
  }
  const [masters, replicas] = [nodes.slice(0, 3), nodes.slice(3, 6)];
  await Promise.all(
    replicas.map((replica, at) => until(() => replica.call('REPLICATE', masters[at].id))),
  );
  for (const { admin } of replicas)
    await until(async () => expect(await admin.info('replication')).toContain('link_status:up'));
  for (const { call } of nodes)
    await until(async () =>
      expect([await call('INFO'), (await call('NODES')).match(/slave/g)?.length]).toEqual([
        expect.stringContaining('state:ok'),
        3,
      ]),
    );
  const newHost = () =>
    openHost(
      new Cluster(
        nodes.map(({ port }) => ({ host: HOST, port })),
        { scaleReads: 'slave' },
      ),
    );
  return {
    masters,
    replicas,
    spare: nodes[6],
    newHost,
    hosts: await Promise.all(range(3).map(newHost)),
  };
}

const promoted = ({ admin }) =>
  until(async () => expect(await admin.info('replication')).toContain('role:master'));

async function moveSlot(slot, from, to) {
  await to.call('SETSLOT', slot, 'IMPORTING', from.id);
  await from.call('SETSLOT', slot, 'MIGRATING', to.id);
  for (let keys; (keys = await from.call('GETKEYSINSLOT', slot, 10)).length > 0;)
    await from.admin.call('MIGRATE', HOST, to.port, '', 0, 5000, 'KEYS', ...keys);
  await sleep(20);
  for (const node of [to, from]) await node.call('SETSLOT', slot, 'NODE', to.id);
}

test(
  'a cluster stays coherent through moved slots, a planned failover and a dead master',
  { timeout: 240_000 },
  async () => {
    const { masters, replicas, spare, hosts, newHost } = await startCluster();
    const entries = range(300).map((number): [string, number] => [`batch:${number}`, number]);
    const keys = entries.map(([key]) => key);
    await hosts[0].tier.setMany(entries);
    expect(await hosts[1].tier.getMany(keys)).toEqual(range(300));
    for (const { admin } of masters) expect(await admin.dbsize()).toBeGreaterThan(50);
    expect(await hosts[2].tier.deleteMany(keys)).toBe(300);

    await expectCoherence(hosts, newHost, async () => {
      const slots = await Promise.all(
        range(60).map((number) => spare.call('KEYSLOT', `${PREFIX}key:${number}`)),
      );
      for (const [at, slot] of [...new Set(slots)].filter((own) => own < SLOTS / 3).entries())
        await moveSlot(slot, masters[0], at % 2 ? masters[1] : spare);
    });
    await expectCoherence(hosts, newHost, () =>
      replicas[1]
        .call('FAILOVER')
        .then(() => promoted(replicas[1]))
        .then(() => sleep(100)),
    );
    await expectCoherence(hosts, newHost, () =>
      masters[2]
        .kill()
        .then(() => promoted(replicas[2]))
        .then(() => sleep(1000)),
    );
  },
);
