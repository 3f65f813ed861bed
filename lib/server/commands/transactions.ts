import type { FrozenEntries } from '../data/frozen-time';
import { keyOf } from '../data/keys';
import {
  ARGUMENT_OVERHEAD,
  MAX_ARRAY_REPLY_BYTES,
  MAX_QUEUED_BYTES,
  MAX_QUEUED_COMMANDS,
} from '../limits';
import { type Bytes, detached } from '../protocol/bytes';
import { ReplyError } from '../protocol/errors';
import { OK, type Reply, failure, status, tooLargeError } from '../protocol/replies';
import type { Outcome, Session, Transaction } from '../session';
import { attempt } from './attempt';
import type { Command } from './command';

const QUEUED = status('QUEUED');
const TOO_LARGE = failure(tooLargeError().message);

/** Marks the transaction as failed. `EXEC` will run nothing, so its queue is dropped. */
export function spoil(transaction: Transaction): void {
  transaction.isSpoiled = true;
  transaction.queue.length = 0;
  transaction.bytes = 0;
}

export function enqueue(
  transaction: Transaction,
  { run, keys }: Command,
  args: readonly Bytes[],
): Reply {
  if (transaction.isSpoiled) return QUEUED;
  for (const argument of args) transaction.bytes += argument.length + ARGUMENT_OVERHEAD;
  if (transaction.queue.length === MAX_QUEUED_COMMANDS || transaction.bytes > MAX_QUEUED_BYTES) {
    throw new ReplyError(
      `ERR a transaction may hold at most ${MAX_QUEUED_COMMANDS} commands and ${MAX_QUEUED_BYTES} bytes`,
    );
  }
  transaction.queue.push({ run, keys, args: args.map(detached) });
  return QUEUED;
}

function multi(session: Session): Reply {
  if (session.transaction !== undefined) throw new ReplyError('ERR MULTI calls can not be nested');
  session.transaction = { queue: [], bytes: 0, isSpoiled: false };
  return OK;
}

function leave(session: Session, command: string): Transaction {
  const { transaction } = session;
  if (transaction === undefined) throw new ReplyError(`ERR ${command} without MULTI`);
  session.transaction = undefined;
  return transaction;
}

function discard(session: Session): Reply {
  leave(session, 'DISCARD');
  return OK;
}

/** So that a key that is there when `EXEC` begins is there for its last command too. */
function watchKeys(entries: FrozenEntries, queue: Transaction['queue']): void {
  for (const { keys, args } of queue) {
    if (keys === undefined) continue;
    const [first, last, step] = keys;
    try {
      for (let at = first; at <= (last < 0 ? args.length + last : last); at += step)
        entries.watch(keyOf(args[at]));
    } catch {
      // Such as a key that is too long. The command meets the same fault, and replies with it.
    }
  }
}

function exec(session: Session): Outcome {
  const { queue, isSpoiled } = leave(session, 'EXEC');
  if (isSpoiled)
    throw new ReplyError('EXECABORT Transaction discarded because of previous errors.');
  let replies = `*${queue.length}\r\n`;
  // Every command runs, even once there is no room for long replies.
  const add = (reply: Reply): void => {
    const fits = replies.length + reply.length <= MAX_ARRAY_REPLY_BYTES;
    replies += fits || reply.length <= TOO_LARGE.length ? reply : TOO_LARGE;
  };
  const runFrom = (first: number): Outcome => {
    for (let at = first; at < queue.length; at++) {
      const outcome = attempt(session, queue[at].run, queue[at].args);
      if (typeof outcome !== 'string') return outcome.then(add).then(() => runFrom(at + 1));
      add(outcome);
    }
    return replies;
  };
  if (session.context.upstream !== undefined) return runFrom(0);
  return session.withFrozenTime((frozenTime) => {
    watchKeys(frozenTime.entriesOf(session.database.store), queue);
    return runFrom(0);
  });
}

export const TRANSACTION_COMMANDS: readonly Command[] = [
  { name: 'multi', arity: 1, isNeverQueued: true, run: multi },
  { name: 'exec', arity: 1, isNeverQueued: true, run: exec },
  { name: 'discard', arity: 1, isNeverQueued: true, run: discard },
];
