// What a tier needs to know of the servers behind a client.
import type { Redis, RedisOptions } from 'ioredis';

export type Argument = string | number | Buffer;

// ioredis has no type for this, and its callBuffer fails under auto-pipelining.
export interface Scripting {
  evalBuffer(...args: Argument[]): Promise<unknown>;
}

export interface Master {
  /** A link is a copy of this connection, with `options`. */
  model: Redis;
  options?: RedisOptions;
  /** Of the server that the client uses, where a copy of its connection could reach another. */
  serverId?: string;
  /** Whether a link that reaches another server would miss changes. */
  mustMatch?: boolean;
}

export interface Listing {
  /** By a name that changes when the server does. */
  masters: ReadonlyMap<string, Master>;
  /** It was true at this time or later. Infinity: until the client connects anew. */
  asOf: number;
}

export interface Topology {
  /**
   * Every server that may take a write, or undefined while there is no telling. The tiers of a
   * client share answers that are at most `maxAge` old.
   */
  list(maxAge: number): Promise<Listing | undefined>;
  /** `EVAL`, on the master that has the keys. */
  evaluate(args: Argument[]): Promise<unknown>;
  close(): void;
}
