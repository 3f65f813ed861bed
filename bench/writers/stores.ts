// The stores that several processes can use at once.
import { availableParallelism } from 'node:os';
import { TierCache } from 'tiercache';
import { startServer } from '../harness/servers';
import { type PeerStore, lmdbAt, memcachedAt, temporaryFolder } from '../peers/stores';
import { tierSize } from '../subjects';

interface SharedStore {
  needs: string[];
  /** Each process maps the entries, and reads them with no server. */
  isMapped: boolean;
  /** Returns an address for `connect`. What it starts ends with this process. */
  start(): string | Promise<string>;
  connect(address: string, entries: number): PeerStore;
}

export const SHARED_STORES: Record<string, SharedStore> = {
  tiercache: {
    needs: [],
    isMapped: true,
    start: () => `bench-${process.pid}`,
    connect: (name, entries) => new TierCache({ name, fast: tierSize(2 ** 22 + entries * 700) }),
  },
  memcached: {
    needs: ['memcached'],
    isMapped: false,
    start: async () =>
      String((await startServer('memcached', ['-t', String(availableParallelism())])).port),
    connect: (port) => memcachedAt(Number(port), 'string'),
  },
  lmdb: {
    needs: ['lmdb'],
    isMapped: true,
    start: temporaryFolder,
    connect: (path) => lmdbAt(path, 'string'),
  },
};
