// What a cache of given sizes would get on a host, and the remedy for what it would not.
import type { System } from '../addon/calls/process';
import { TierCacheError } from '../base/errors';
import { obstacleToBinding } from './numa-binding';
import type { Host } from './host';
import { isUsable } from './nodes';
import { type TierPlan, planTiers, socketsToShare } from './plan';

export interface Sizes {
  fast: number;
  slow: number;
  /** Whether the slow tier compresses. */
  compress?: boolean;
}

export interface Diagnosis extends Host {
  hugePages: string | null;
  sizes: Sizes;
  /** Null if the constructor would throw `refusal`. */
  plan: TierPlan | null;
  refusal: { code: string; message: string } | null;
  notes: string[];
}

const NO_NODES =
  'Binding to memory nodes, huge pages and DAX devices need Linux. Here a cache works as on a ' +
  'machine with one node, both tiers in the same memory. Nothing needs fixing.';

const LACKS: Record<System, readonly string[]> = {
  linux: [],
  posix: [
    NO_NODES,
    'A named cache keeps the memory that it has used until its last holder closes it, even after ' +
      'clear() or resize(). The system may compress those pages.',
  ],
  windows: [
    NO_NODES,
    "A cache's whole size counts against the commit limit from the start, and a named cache's " +
      'largest size counts until its last holder closes it. A tier in slow.file cannot grow past ' +
      'its first size.',
  ],
};

function explainUnboundTiers(host: Host, plan: TierPlan, { compress }: Sizes): string[] {
  if (host.system !== 'linux') return [];
  const usable = host.nodes.filter(isUsable);
  const barred = host.nodes.filter((node) => node.totalBytes > 0 && !node.inCpuset);
  if (usable.length + barred.length < 2) {
    return [
      'This machine has one memory node, so both tiers work unbound, in the same memory. ' +
        (compress
          ? 'Nothing needs fixing.'
          : 'Nothing needs fixing. For a tier that is really slower, give slow.file. For one that holds more, give slow.compress.'),
    ];
  }

  const notes: string[] = [];
  if (barred.length > 0) {
    notes.push(
      `The cpuset excludes node ${barred.map(({ id }) => id).join(', ')}` +
        `${usable.length < 2 ? ', so both tiers work unbound' : ''}. ` +
        'To use more nodes, widen cpuset.mems (in Docker: --cpuset-mems).',
    );
  }
  const obstacle = obstacleToBinding(host.numa);
  if (obstacle !== null) {
    notes.push(`Both tiers work unbound, because ${obstacle.reason}. ${obstacle.remedy}.`);
  }
  if (obstacle !== null || usable.length < 2) return notes;

  if (plan.fastNode === null) {
    notes.push('The fast tier does not fit the local node. To place it there, ask for less.');
  }
  if (plan.slowNode === null) {
    notes.push(
      compress
        ? 'The slow tier fits neither beside the fast one nor on a node without CPUs, so it works unbound.'
        : 'No slower node has room for the slow tier. Ask for less, or name slow.node.',
    );
  }
  return notes;
}

function explainSpreading(host: Host, { compress }: Sizes): string[] {
  const sockets = socketsToShare(host);
  if (sockets.length === 0) return [];
  return [
    `A named cache with no slow tier in memory is spread over nodes ${sockets.join(', ')}. ` +
      (compress
        ? 'So is one whose slow tier compresses, unless a node without CPUs takes that. '
        : '') +
      'To keep it on one, name fast.node.',
  ];
}

function explainHugePages(mode: string | null): string[] {
  if (mode !== 'never') return [];
  return [
    'Huge pages are off, which slows a large cache. To allow them, write "madvise" to ' +
      '/sys/kernel/mm/transparent_hugepage/enabled.',
  ];
}

export function diagnose(sizes: Sizes, host: Host, hugePages: string | null): Diagnosis {
  const facts = { ...host, hugePages, sizes };
  const notes = [...LACKS[host.system], ...explainHugePages(hugePages)];
  try {
    const plan = planTiers(
      { fast: { size: sizes.fast }, slow: { size: sizes.slow, compress: sizes.compress } },
      host,
    );
    return {
      ...facts,
      plan,
      refusal: null,
      notes: [
        ...explainUnboundTiers(host, plan, sizes),
        ...explainSpreading(host, sizes),
        ...notes,
      ],
    };
  } catch (error) {
    if (!(error instanceof TierCacheError)) throw error;
    return { ...facts, plan: null, refusal: { code: error.code, message: error.message }, notes };
  }
}
