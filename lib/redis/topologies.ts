// One topology for each client, however many tiers use it.
import type { Cluster, Redis } from 'ioredis';
import { ClusterTopology } from './cluster-topology';
import type { Client } from './connections';
import { SingleTopology } from './single-topology';
import type { Topology } from './topology';

const shared: WeakMap<Client, { topology: Topology; users: number }> = new WeakMap();

/** Call `release` once. */
export function shareTopology(client: Client): { topology: Topology; release(): void } {
  const entry = shared.get(client) ?? {
    topology: client.isCluster
      ? new ClusterTopology(client as Cluster)
      : new SingleTopology(client as Redis),
    users: 0,
  };
  shared.set(client, entry);
  entry.users++;
  return {
    topology: entry.topology,
    release: () => {
      if (--entry.users > 0) return;
      shared.delete(client);
      entry.topology.close();
    },
  };
}
