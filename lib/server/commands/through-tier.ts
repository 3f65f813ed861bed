// The commands that the Redis tier can serve. It has no atomic read and write, and lists no keys.
import type { RedisTier } from '../../redis';
import { keyOf } from '../data/keys';
import { positiveLifetimeOf } from '../data/lifetimes';
import { bytesIfAny, bytesOf, valueOf } from '../data/values';
import { MAX_ARRAY_REPLY_BYTES } from '../limits';
import type { Bytes } from '../protocol/bytes';
import { ReplyError } from '../protocol/errors';
import * as reply from '../protocol/replies';
import { OK, type Reply } from '../protocol/replies';
import type { Handler, Session } from '../session';
import { pairsOf, parseWriteOptions, ttlOf } from './write-arguments';

/** Keys that are read at once. It bounds the values that one command has in memory. */
const READS_AT_ONCE = 16;
const MOST_WRITES = 10_000;

function tierOf({ database }: Session): RedisTier {
  return database.tier as RedisTier;
}

function read(session: Session, key: Bytes): Promise<unknown> {
  return tierOf(session).get(keyOf(key));
}

async function* readAll(session: Session, args: readonly Bytes[]): AsyncIterable<unknown> {
  for (let at = 1; at < args.length; at += READS_AT_ONCE)
    yield* await tierOf(session).getMany(args.slice(at, at + READS_AT_ONCE).map(keyOf));
}

// Limits the keys of one command, since all its writes to Redis are in progress at once.
function checkWrites<T>(writes: T[]): T[] {
  if (writes.length <= MOST_WRITES) return writes;
  throw new ReplyError(`ERR a command may write at most ${MOST_WRITES} keys with --upstream`);
}

async function write(session: Session, key: Bytes, value: Bytes, ttl?: number): Promise<Reply> {
  if (ttl !== undefined && ttl <= 0) await tierOf(session).delete(keyOf(key));
  else await tierOf(session).set(keyOf(key), valueOf(value), { ttl });
  return OK;
}

function set(session: Session, args: readonly Bytes[]): Promise<Reply> {
  const options = parseWriteOptions(args, 'set');
  if (options.condition || options.returnsOld || options.expiry === 'keepttl')
    throw new ReplyError('ERR SET with NX, XX, GET or KEEPTTL is not available with --upstream');
  return write(session, args[1], args[2], ttlOf(options, 'set'));
}

async function mget(session: Session, args: readonly Bytes[]): Promise<Reply> {
  let body = '';
  for await (const value of readAll(session, args)) {
    body += reply.bulkOrNull(bytesIfAny(value), session.protocol);
    if (body.length > MAX_ARRAY_REPLY_BYTES) throw reply.tooLargeError();
  }
  return `*${args.length - 1}\r\n${body}`;
}

async function exists(session: Session, args: readonly Bytes[]): Promise<Reply> {
  let count = 0;
  for await (const value of readAll(session, args)) if (value !== undefined) count++;
  return reply.integer(count);
}

async function mset(session: Session, args: readonly Bytes[]): Promise<Reply> {
  await tierOf(session).setMany(new Map(checkWrites(pairsOf(args))));
  return OK;
}

async function del(session: Session, args: readonly Bytes[]): Promise<Reply> {
  const keys = new Set(checkWrites(args.slice(1)).map(keyOf));
  return reply.integer(await tierOf(session).deleteMany([...keys]));
}

export const THROUGH_TIER: Readonly<Record<string, Handler>> = {
  get: async (session, [, key]) =>
    reply.bulkOrNull(bytesOf(await read(session, key)), session.protocol),
  strlen: async (session, [, key]) => reply.integer(bytesOf(await read(session, key))?.length ?? 0),
  type: async (session, [, key]) =>
    reply.status((await read(session, key)) === undefined ? 'none' : 'string'),
  setex: (session, [, key, time, value]) =>
    write(session, key, value, positiveLifetimeOf(time, 'ex', 'setex')),
  psetex: (session, [, key, time, value]) =>
    write(session, key, value, positiveLifetimeOf(time, 'px', 'psetex')),
  set,
  mget,
  mset,
  exists,
  del,
  unlink: del,
};
