// The calls to Redis. Those of one turn of the event loop go in order, several to a script; in a
// cluster, where a script is confined to one slot, one each. Scripts also never go to a replica.
import type { Redis } from 'ioredis';
import { TierCacheError } from '../base/errors';
import { Backlog, type Entry } from './backlog';
import type { Client } from './connections';
import type { Argument, Topology } from './topology';
import { GRACE_AT, ID_AT } from './wire';

/** `ttl` is in whole milliseconds, 0 for none. */
export type Call =
  | { name: 'get' | 'delete' | 'id' }
  | { name: 'set'; bytes: Buffer; ttl: number }
  /** Only if the key is missing, or still holds the write `id`. */
  | { name: 'offer'; bytes: Buffer; ttl: number; id: Buffer | '' }
  /** A delete, only if the key still holds the write `id`. */
  | { name: 'retract'; id: Buffer };

/** For `get`, the value or null, and its remaining milliseconds. For the others, `number` is 0 or 1. */
export interface Reply {
  bytes: Buffer | null;
  number: number;
}

/** As `number`: the key holds another of Redis's types. */
export const WRONG_TYPE = -3;

// A write that Redis refused, as when it is out of memory. The reads beside it still count.
const REFUSED = -4;

// Deleting a missing key sends no invalidation, but a load on another host must learn of the
// delete. So the script sets such a key and deletes it again.
const SCRIPT = `if ARGV[1]~='1' then return {} end
local r,a,c={},2,redis.call
for i,k in ipairs(KEYS) do
local o,v,n=ARGV[a],false,0
a=a+1
if o=='get' then v=redis.pcall('GET',k)
if type(v)=='table' then if not v.err:find('WRONGTYPE') then return v end v,n=false,${WRONG_TYPE} elseif v then n=c('PTTL',k) end
elseif o=='id' then v=c('TYPE',k).ok=='string' and c('GETRANGE',k,${ID_AT},${GRACE_AT - 1})
elseif o=='delete' then n=redis.pcall('DEL',k) if n==0 and redis.pcall('SET',k,'').ok then c('DEL',k) end
elseif o=='retract' then
if redis.pcall('GETRANGE',k,${ID_AT},${GRACE_AT - 1})==ARGV[a] then n=redis.pcall('DEL',k) end
a=a+1
else
if o=='set' or c('EXISTS',k)==0 or redis.pcall('GETRANGE',k,${ID_AT},${GRACE_AT - 1})==ARGV[a+2] then n=1
local s=ARGV[a+1]=='0' and redis.pcall('SET',k,ARGV[a]) or redis.pcall('SET',k,ARGV[a],'PX',ARGV[a+1])
if s.err then n=s end end
a=a+(o=='set' and 2 or 3) end
if type(n)=='table' then v,n=n.err,${REFUSED} end
r[2*i-1],r[2*i]=v,n end
return r`;

const MOST_CALLS = 16;
const MOST_BYTES = 2 ** 20;

interface Batch {
  keys: string[];
  args: Argument[];
  waiters: { resolve(reply: Reply): void; reject(error: Error): void }[];
  bytes: number;
  writes: boolean;
  deletes: boolean;
}

function remoteError(reason: string, cause?: unknown): TierCacheError {
  return new TierCacheError(
    'ERR_TIERCACHE_REDIS',
    `The call to Redis failed: ${reason}. A write may or may not have taken effect.`,
    { cause },
  );
}

export class Remote {
  /** Changes whenever calls are sent. */
  turn: number = 0;
  /** A cluster requires this, even when it is reached through a plain client. */
  hasOneKeyPerScript: boolean = true;

  readonly #client: Client;
  readonly #topology: Topology;
  readonly #timeout: number;
  #queued: Batch[] = [];
  readonly #waiting: Set<() => void> = new Set();
  readonly #writing: Set<(error: Error) => void> = new Set();
  #connections: number = 0;
  #isClosed: boolean = false;

  constructor(client: Client, topology: Topology, timeout: number) {
    this.#topology = topology;
    this.#client = client;
    this.#timeout = timeout;
  }

  get isReady(): boolean {
    return this.#client.status === 'ready';
  }

  /** Tells this spell without a connection from any other. Undefined while there is one. */
  get outage(): number | undefined {
    return this.isReady ? undefined : this.#connections;
  }

  call(key: string, call: Call): Promise<Reply> {
    let batch = this.#queued.at(-1);
    // A full batch goes at once, so that Redis works while the next one fills.
    if (batch !== undefined && (batch.keys.length === MOST_CALLS || batch.bytes > MOST_BYTES))
      this.#flush();
    // Once a script has deleted, Redis lets it store past maxmemory.
    else if (batch?.deletes && 'bytes' in call) this.#flush();
    if (this.#queued.length === 0) process.nextTick(() => this.#flush());
    if (batch === undefined || this.#queued.length === 0 || this.hasOneKeyPerScript) {
      this.#queued.push(
        (batch = { keys: [], args: [], waiters: [], bytes: 0, writes: false, deletes: false }),
      );
    }
    batch.keys.push(key);
    batch.bytes += key.length;
    batch.args.push(call.name);
    batch.writes ||= call.name !== 'get' && call.name !== 'id';
    batch.deletes ||= call.name === 'delete' || call.name === 'retract';
    if ('bytes' in call) {
      batch.args.push(call.bytes, call.ttl);
      batch.bytes += call.bytes.length;
    }
    if ('id' in call) batch.args.push(call.id);
    return new Promise((resolve, reject) => batch.waiters.push({ resolve, reject }));
  }

  /** For when the connection is lost. */
  failWrites(): void {
    for (const fail of this.#writing) fail(remoteError('the connection was lost'));
  }

  /** Sends what waited for the connection. */
  resume(): void {
    this.#connections++;
    for (const send of this.#waiting) send();
  }

  /** Sends what is queued now, as the client may be told to quit next, and fails what cannot go. */
  close(): void {
    this.#isClosed = true;
    for (const send of this.#waiting) send();
    this.#flush();
  }

  // The script returns a refusal as data, so the client has not seen it as an error. It is passed
  // to `reconnectOnError`, which users set to handle READONLY from a demoted master.
  #showClient(refusal: string): void {
    const client = this.#client as Redis;
    if (client.isCluster || !this.isReady) return;
    // Redis 6 puts the script's line before the code.
    const error = new Error(refusal.replace(/^@user_script: ?\d+: -?/, ''));
    error.name = 'ReplyError';
    if (client.options.reconnectOnError?.(error)) client.disconnect(true);
  }

  #flush(): void {
    this.turn++;
    for (const batch of this.#queued.splice(0)) this.#dispatch(batch);
  }

  // A call waits here and not in the client's queue, which would send it however late.
  #dispatch({ keys, args, waiters, bytes, writes }: Batch): void {
    // The client resends an unanswered call when it reconnects, and a repeated write could undo a
    // later one. So a failed call sets this byte to '0', which makes the script do nothing if it is
    // resent.
    const isLive = Buffer.from('1');
    let entry: Entry | undefined;
    const fail = (error: Error): void => {
      isLive.fill('0');
      entry?.abandon();
      clearTimeout(timer);
      this.#waiting.delete(send);
      this.#writing.delete(fail);
      for (const { reject } of waiters) reject(error);
    };
    const answer = (replies: unknown[]): void => {
      entry?.remove();
      clearTimeout(timer);
      this.#writing.delete(fail);
      let refusal: string | undefined;
      waiters.forEach(({ resolve, reject }, at) => {
        const [bytes, number] = [replies[2 * at] as Buffer | null, Number(replies[2 * at + 1])];
        if (number === REFUSED) reject(remoteError((refusal = String(bytes))));
        else resolve({ bytes, number });
      });
      if (refusal !== undefined) this.#showClient(refusal);
    };
    const send = (): void => {
      this.#waiting.delete(send);
      if (this.#isClosed && !this.isReady) return fail(remoteError('the tier was closed'));
      const backlog = Backlog.of(this.#client);
      const refusal = backlog.refusalFor(this);
      if (refusal !== undefined) return fail(remoteError(refusal));
      entry = backlog.add(this, bytes);
      if (writes) this.#writing.add(fail);
      this.#topology
        .evaluate([SCRIPT, keys.length, ...keys, isLive, ...args])
        .then((replies) => answer(replies as unknown[]))
        .catch((error: Error) => {
          entry?.remove(error);
          fail(remoteError(error?.message, error));
        });
    };
    // After a busy spell timers run before sockets are read, and the answer may be there already.
    const timer = setTimeout(
      () => setImmediate(() => fail(remoteError(`no answer within ${this.#timeout} ms`))),
      this.#timeout,
    );
    if (this.isReady || this.#isClosed) send();
    else this.#waiting.add(send);
  }
}
