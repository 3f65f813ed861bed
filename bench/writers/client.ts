// One process of the matrix: makes a mix of calls on a shared store, and times each.
import { serve, sharedNow } from '../harness/team';
import { keyOf, newValue } from '../workload/entries';
import { permutation, seededRandom } from '../workload/random';
import { ZipfKeys } from '../workload/zipf';
import { addLatency, newHistogram } from './latencies';
import { SHARED_STORES } from './stores';

export const CLIENT_FILE = __filename;
export const IN_FLIGHT = 64;
export const SKEW = 0.99;
export const POPULARITIES = ['uniform', 'Zipf'] as const;

export interface Job {
  store: string;
  address: string;
  entries: number;
  seed: number;
}

export interface Mix {
  popularity: (typeof POPULARITIES)[number];
  writeShare: number;
}

/** Calls begin at once, and count from `start` to `end` on the shared clock. */
export interface Order extends Mix {
  start: number;
  end: number;
}

export interface Tally {
  calls: number;
  latencies: number[];
}

function prepareClient({
  store: name,
  address,
  entries,
  seed,
}: Job): (order: Order) => Promise<Tally> {
  const store = SHARED_STORES[name].connect(address, entries);
  const random = seededRandom(seed);
  // Each process draws its own requests, but all agree on which keys are hot.
  const keyByRank = permutation(entries, seededRandom(0));
  const requests = {
    uniform: new Int32Array(2 * entries).map(() => random() * entries),
    Zipf: new ZipfKeys(entries, SKEW, seed).drawRanks(2 * entries).map((rank) => keyByRank[rank]),
  };
  let next = 0;
  // A process's first touch of each shared page is a fault, which would slow its early turns.
  if (SHARED_STORES[name].isMapped) for (let id = 0; id < entries; id++) store.get(keyOf(id));

  return async ({ popularity, writeShare, start, end }) => {
    const ids = requests[popularity];
    const tally: Tally = { calls: 0, latencies: newHistogram() };
    const offset = sharedNow() - performance.now();
    const [from, until] = [start - offset, end - offset];
    // A store that answers at once never yields, so that its first lane makes all the calls.
    const lane = async (): Promise<void> => {
      for (let last = performance.now(); last < until;) {
        const id = ids[next++ % ids.length];
        const isWrite = random() < writeShare;
        let reply = isWrite ? store.set(keyOf(id), newValue(id)) : store.get(keyOf(id));
        if (reply instanceof Promise) reply = await reply;
        if (!isWrite && reply === undefined) throw new Error(`${name} lost an entry.`);
        const now = performance.now();
        if (now >= from) addLatency(tally.latencies, 1e6 * (now - last));
        if (now >= from && now < until) tally.calls++;
        last = now;
      }
    };
    await Promise.all(Array.from({ length: IN_FLIGHT }, lane));
    return tally;
  };
}

if (require.main === module) serve(prepareClient);
