// One store's process: it fills the store, weighs it, and times its calls.
import { collectionMillis, settledRss } from '../harness/isolate';
import { residentBytesOf } from '../harness/process-stat';
import { endTurn } from '../harness/relay';
import { runsInRelay } from '../harness/runs';
import { keyOf } from '../workload/entries';
import { IN_FLIGHT, type Load, type Timings, VALUES, repeat, timeCalls } from './calls';
import { PEERS } from './stores';

export interface PeerFigures extends Timings {
  /** The growth of the resident set, for each entry. */
  bytes: number;
  /** The milliseconds of a full garbage collection. */
  collection: number;
}

// Filling is not timed, and goes faster with more calls under way.
const FILLING_IN_FLIGHT = 16 * IN_FLIGHT;

export async function measurePeer({
  peer,
  ...load
}: Load & { peer: string }): Promise<PeerFigures> {
  const { entries, kind } = load;
  const empty = await settledRss();
  const store = await PEERS[peer].open(entries, kind);
  const { pid } = store;
  const before = pid === undefined ? empty : residentBytesOf(pid);
  const write = (id: number): unknown => store.set(keyOf(id), VALUES[kind](id));
  await repeat(entries, write, !!store.awaits?.includes('writes'), { width: FILLING_IN_FLIGHT });
  const bytes =
    ((pid === undefined ? await settledRss() : residentBytesOf(pid)) - before) / entries;
  const collection = collectionMillis();
  const timings = await timeCalls(store, load);
  // Freeing its memory must not disturb the last turns of the others.
  endTurn();
  await store.close?.();
  return { ...timings, bytes, collection };
}

/** The figures of each peer, in each run. */
export function measurePeers(peers: readonly string[], load: Load, runs: number): PeerFigures[][] {
  const trials = peers.map((peer) => ({ peer, ...load }));
  return runsInRelay(__filename, measurePeer, trials, runs);
}
