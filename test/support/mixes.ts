import { TierCache } from 'tiercache';
import { MIB, range } from './caches';
import { lookUpAll } from './workloads';

export const VALUE = 'v'.repeat(200);
const TURNS = 2000;
const STRIDE = 4096;

/** Each member is `{ keys, missCost }`. They take short turns, so that all end together. */
export function interleave(tenants, members) {
  const misses = members.map(() => 0);
  for (let turn = 0; turn < TURNS; turn++) {
    members.forEach(({ keys }, at) => {
      const [from, to] = [turn, turn + 1].map((end) => Math.floor((end * keys.length) / TURNS));
      misses[at] += lookUpAll(tenants[at], keys.slice(from, to), VALUE);
    });
  }
  return misses;
}

/** The first tenth only warms the cache up: no model can know a loop before it has come round. */
function split(keys) {
  const warm = Math.floor(keys.length / 10);
  return [keys.slice(0, warm), keys.slice(warm)];
}

function missesAlone(keys, maxEntries) {
  if (maxEntries === 0) return split(keys)[1].length;
  const cache = new TierCache({ maxEntries, background: false });
  const [, misses] = split(keys).map((phase) => lookUpAll(cache, phase));
  cache.close();
  return misses;
}

const knownMisses = new WeakMap();

/** Straight between sizes that are `STRIDE` apart, so that mixes share the runs of a trace. */
function interpolatedMisses(keys, entries) {
  if (!knownMisses.has(keys)) knownMisses.set(keys, []);
  const known = knownMisses.get(keys);
  const at = (step) => (known[step] ??= missesAlone(keys, step * STRIDE));
  const [below, above] = [Math.floor(entries / STRIDE), Math.ceil(entries / STRIDE)];
  return at(below) + (at(above) - at(below)) * (entries / STRIDE - below);
}

export function runMix(members, options) {
  const cache = new TierCache({ fast: 16 * MIB, background: false, ...options });
  const tenants = members.map(({ missCost }, at) => cache.tenant(`t${at}`, { missCost }));
  const phases = members.map(({ keys }) => split(keys));
  interleave(
    tenants,
    phases.map(([keys]) => ({ keys })),
  );
  const misses = interleave(
    tenants,
    phases.map(([, keys]) => ({ keys })),
  );
  const { entries } = cache.stats();
  cache.verify();
  cache.close();
  const cost = misses.reduce((sum, count, at) => sum + count * members[at].missCost, 0);
  return { cost, entries };
}

/** Runs each member alone at every share of `entries`, and tries every split. */
export function bestStaticCost(members, entries, steps = 64) {
  const costs = members.map(({ keys, missCost }) =>
    range(steps + 1).map((step) => missCost * interpolatedMisses(keys, (entries * step) / steps)),
  );
  const best = (at, left) =>
    at === costs.length - 1
      ? costs[at][left]
      : Math.min(...range(left + 1).map((step) => costs[at][step] + best(at + 1, left - step)));
  return best(0, steps);
}
