// Chooses a node for each tier. A named node is strict: it is honoured or refused. A chosen node is
// only preferred, and a tier that fits none is left unbound.
import { TierCacheError } from '../base/errors';
import { type Obstacle, obstacleToBinding } from './numa-binding';
import { type Host, readHost } from './host';
import { type NumaNode, isUsable } from './nodes';
import { checkRoom } from './room';

interface TierRequest {
  fast: { size: number; node?: number };
  slow: { size: number; node?: number; file?: string; compress?: boolean } | null;
  /** Whether other threads and processes can attach. */
  isShared?: boolean;
}

/** Null: unbound. */
export interface TierPlan {
  fastNode: number | null;
  slowNode: number | null;
  /** In place of `fastNode`: the nodes over which the fast tier is spread evenly. */
  spreadOver?: number[];
  /** Whether the slow tier is spread over them too. */
  spreadsSlow?: boolean;
}

const FARTHEST = Number.MAX_SAFE_INTEGER;

function obstacleToNode(id: number, host: Host): Obstacle | null {
  const node = host.nodes.find((candidate) => candidate.id === id);
  if (host.nodes.length === 0) {
    return {
      reason: 'the kernel shows no NUMA nodes',
      remedy: 'Mount /sys on a kernel built with CONFIG_NUMA',
    };
  }
  if (node === undefined) return { reason: 'there is no such node', remedy: 'Name a usable node' };
  if (node.totalBytes === 0) {
    return { reason: 'that node has no memory', remedy: 'Name a usable node' };
  }
  if (node.inCpuset) return null;
  return {
    reason: "that node is outside this process's cpuset",
    remedy: 'Add it to cpuset.mems (in Docker: --cpuset-mems), name a usable node',
  };
}

function checkNamedNode(option: string, id: number | undefined, host: Host): void {
  if (id === undefined) return;
  const obstacle = obstacleToBinding(host.numa) ?? obstacleToNode(id, host);
  if (obstacle === null) return;
  const usable = host.nodes.filter(isUsable).map((node) => node.id);
  throw new TierCacheError(
    'ERR_TIERCACHE_NUMA',
    `${option} is ${id}, but ${obstacle.reason}. ${obstacle.remedy}, or leave ${option} out. ` +
      `Usable nodes: ${usable.join(', ') || 'none'}.`,
  );
}

function hasCpus(node: NumaNode): boolean {
  return node.cpus !== '';
}

function distance(node: NumaNode, from: number): number {
  return node.distances[from] ?? FARTHEST;
}

/** The node this thread runs on or, if that is unusable, the nearest ordinary memory. */
function localNode(usable: readonly NumaNode[], currentNode: number): NumaNode {
  return usable.toSorted(
    (a, b) =>
      Number(hasCpus(b)) - Number(hasCpus(a)) ||
      distance(a, currentNode) - distance(b, currentNode),
  )[0];
}

/** Best first: expansion memory before another socket's, then the quickest, then the nearest. */
function slowCandidates(usable: readonly NumaNode[], fast: NumaNode): NumaNode[] {
  // High-bandwidth memory has no CPUs either. Only its lower latency tells it from expansion
  // memory.
  const isFaster = (node: NumaNode): boolean =>
    !hasCpus(node) && (node.readLatencyNs ?? FARTHEST) < (fast.readLatencyNs ?? 0);
  return usable
    .filter((node) => node !== fast && !isFaster(node))
    .sort(
      (a, b) =>
        Number(hasCpus(a)) - Number(hasCpus(b)) ||
        (a.readLatencyNs ?? FARTHEST) - (b.readLatencyNs ?? FARTHEST) ||
        distance(a, fast.id) - distance(b, fast.id),
    );
}

/** The nodes for a cache that every socket may use; empty unless there are several. */
export function socketsToShare(host: Host): number[] {
  const sockets = host.nodes.filter(isUsable).filter(hasCpus);
  return sockets.length < 2 || obstacleToBinding(host.numa) !== null
    ? []
    : sockets.map(({ id }) => id);
}

function chooseNodes({ fast, slow, isShared }: TierRequest, host: Host): TierPlan {
  const plan: TierPlan = { fastNode: fast.node ?? null, slowNode: slow?.node ?? null };
  const usable = host.nodes.filter(isUsable);
  if (usable.length < 2 || obstacleToBinding(host.numa) !== null) return plan;

  const home =
    usable.find(({ id }) => id === fast.node) ?? localNode(usable, host.numa.currentNode);
  // Compression is what makes such a tier slow, and another socket's memory would only add to that.
  const candidates = slowCandidates(usable, home).filter(
    (node) => !slow?.compress || !hasCpus(node),
  );
  const roomy =
    slow === null ? undefined : candidates.find((node) => slow.size <= node.availableBytes);
  const joinsFast = slow?.compress === true && slow.node === undefined && roomy === undefined;

  // A shared cache may be used from any socket, so it is spread over all of them. Placing pages by
  // first touch would put them all on one, as one process often fills the cache for the rest. A
  // private cache has one thread, and stays on that thread's node.
  if (isShared && (slow === null || joinsFast) && fast.node === undefined) {
    const spreadOver = socketsToShare(host);
    if (spreadOver.length > 0)
      return { ...plan, spreadOver, ...(joinsFast && { spreadsSlow: true }) };
  }

  const neededAtHome = fast.size + (slow?.node === home.id ? slow.size : 0);
  if (neededAtHome <= home.availableBytes) plan.fastNode = home.id;
  if (joinsFast && fast.size + slow.size <= home.availableBytes) plan.slowNode = home.id;
  plan.slowNode ??= roomy?.id ?? null;
  return plan;
}

/** Throws if a named node cannot be used, or if the tiers do not fit. Maps nothing. */
export function planTiers(request: TierRequest, host: Host = readHost()): TierPlan {
  const { fast } = request;
  // A tier in a file needs no node, and the kernel can reclaim its pages, so it is left out of the
  // plan.
  const slow = request.slow?.file === undefined ? request.slow : null;
  checkNamedNode('fast.node', fast.node, host);
  checkNamedNode('slow.node', slow?.node, host);

  checkRoom(
    [
      { bytes: fast.size, node: fast.node },
      { bytes: slow?.size ?? 0, node: slow?.node },
    ],
    host,
  );
  return chooseNodes({ ...request, slow }, host);
}
