// One master: at a fixed address, or wherever Sentinel says.
import { lookup } from 'node:dns/promises';
import type { Redis } from 'ioredis';
import { type Address, serverIdOf } from './connections';
import { Sentinels } from './sentinels';
import type { Argument, Listing, Master, Scripting, Topology } from './topology';

/** One connection of the client. */
interface Session {
  stream: Redis['stream'];
  peer: Partial<Address>;
  masters: Promise<ReadonlyMap<string, Master>>;
  /** Whether a sentinel has named another master. */
  isDeposed: boolean;
}

async function isAt({ host, port }: Address, peer: Partial<Address>): Promise<boolean> {
  if (Number(port) !== peer.port) return false;
  return (await lookup(host, { all: true })).some(({ address }) => address === peer.host);
}

export class SingleTopology implements Topology {
  readonly #client: Redis;
  readonly #sentinels?: Sentinels;
  #session?: Session;
  #sessions: number = 0;

  constructor(client: Redis) {
    this.#client = client;
    const { sentinels, role, Connector } = client.options;
    if (sentinels && role !== 'slave' && !Connector)
      this.#sentinels = new Sentinels(client, (master) => this.#follow(master));
  }

  async list(maxAge: number): Promise<Listing | undefined> {
    const client = this.#client;
    if (client.status === 'ready' && client.stream !== this.#session?.stream)
      this.#session = this.#beginSession();
    const session = this.#session;
    if (session === undefined) return undefined;
    this.#sentinels?.poll(maxAge);
    if (session.isDeposed) return { masters: new Map(), asOf: -Infinity };
    const masters = await session.masters;
    const isCurrent = client.status === 'ready' && client.stream === session.stream;
    return isCurrent ? { masters, asOf: Infinity } : undefined;
  }

  evaluate(args: Argument[]): Promise<unknown> {
    return (this.#client as Redis & Scripting).evalBuffer(...args);
  }

  close(): void {
    this.#sentinels?.close();
  }

  // After a reconnection the same address may lead to another server, so a server that does not
  // give its id counts as new.
  #beginSession(): Session {
    const model = this.#client;
    const { stream } = model;
    const unnamed = `connection ${++this.#sessions}`;
    const mustMatch = this.#sentinels !== undefined;
    return {
      stream,
      peer: { host: stream.remoteAddress, port: stream.remotePort },
      masters: serverIdOf(model).then(
        (serverId) => new Map([[serverId ?? unnamed, { model, serverId, mustMatch }]]),
      ),
      isDeposed: false,
    };
  }

  // A replaced master keeps answering for some ten seconds, so bypassing the local copies would
  // still read old data. The client is made to reconnect, as its own `failoverDetector` would do.
  async #follow(master: Address): Promise<boolean> {
    const [client, session] = [this.#client, this.#session!];
    const isThere = await isAt(master, session.peer);
    const isCurrent = client.status === 'ready' && client.stream === session.stream;
    if (isThere || session.isDeposed) return isCurrent;
    session.isDeposed = true;
    if (isCurrent) client.disconnect(true);
    return isCurrent;
  }
}
