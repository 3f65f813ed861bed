// Reads what a cluster's nodes say of each other.
import type { Address } from './connections';

export interface Node extends Address {
  id: string;
}

export interface Member extends Node {
  /** Empty unless the node announces one. */
  hostname: string;
  isLiveMaster: boolean;
  hasSlots: boolean;
  /** The ids of the nodes that it is moving slots to. A node tells this only of itself. */
  targets: string[];
}

export type SlotsReply = [from: number, to: number, ...nodes: [string | null, number, string][]][];

/** `host:port`, where the host may be an IPv6 address, or be left out for that of `asked`. */
export function parseAddress(text: string, asked: string): Address {
  const colon = text.lastIndexOf(':');
  return { host: text.slice(0, colon) || asked, port: Number(text.slice(colon + 1)) };
}

/** The masters in a reply to `CLUSTER SLOTS` from the host `asked`. */
export function parseOwners(reply: SlotsReply, asked: string): Node[] {
  const owners = reply.map(([, , [host, port, id]]): [string, Node] => [
    id,
    { host: host || asked, port: Number(port), id },
  ]);
  return [...new Map(owners).values()];
}

/** A reply to `CLUSTER NODES` from the host `asked`. */
export function parseMembers(reply: string, asked: string): Member[] {
  return reply
    .split('\n')
    .map((line) => line.trim().split(' '))
    .filter((fields) => fields.length >= 8)
    .map(([id, endpoint, flags, , , , , , ...slots]) => ({
      id,
      ...parseAddress(endpoint.split('@')[0], asked),
      hostname: endpoint.split(',')[1] ?? '',
      isLiveMaster:
        flags.includes('master') &&
        !flags.split(',').some((flag) => ['fail', 'handshake', 'noaddr'].includes(flag)),
      hasSlots: slots.some((slot) => !slot.startsWith('[')),
      targets: slots.flatMap((slot) => /->-(\w+)/.exec(slot)?.[1] ?? []),
    }));
}
