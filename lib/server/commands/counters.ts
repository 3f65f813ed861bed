import { addToCounter } from '../data/counters';
import { addDecimals, decimalOf } from '../data/decimals';
import { type Integer, fits64Bits, integerOf } from '../data/integers';
import { keyOf } from '../data/keys';
import { bytesOf } from '../data/values';
import type { Bytes } from '../protocol/bytes';
import { ReplyError } from '../protocol/errors';
import { type Reply, bulk, integer } from '../protocol/replies';
import type { Session } from '../session';
import { type Command, WRITES_KEY } from './command';

function add({ database: { store }, frozenTime }: Session, bytes: Bytes, step: Integer): Reply {
  const key = keyOf(bytes);
  return integer(
    frozenTime === undefined
      ? addToCounter(store, key, step)
      : frozenTime.entriesOf(store).addToCounter(key, step),
  );
}

function incrby(session: Session, args: readonly Bytes[]): Reply {
  return add(session, args[1], integerOf(args[2]));
}

function decrby(session: Session, args: readonly Bytes[]): Reply {
  const step = -integerOf(args[2]);
  if (typeof step === 'bigint' && !fits64Bits(step))
    throw new ReplyError('ERR decrement would overflow');
  return add(session, args[1], step);
}

function incrbyfloat({ entries }: Session, args: readonly Bytes[]): Reply {
  const sum = entries.update(keyOf(args[1]), (current) =>
    addDecimals(bytesOf(current) ?? '0', args[2]),
  );
  return bulk(typeof sum === 'number' ? decimalOf(sum) : (sum as string));
}

export const COUNTER_COMMANDS: readonly Command[] = [
  { name: 'incr', arity: 2, ...WRITES_KEY, run: (session, args) => add(session, args[1], 1) },
  { name: 'decr', arity: 2, ...WRITES_KEY, run: (session, args) => add(session, args[1], -1) },
  { name: 'incrby', arity: 3, ...WRITES_KEY, run: incrby },
  { name: 'decrby', arity: 3, ...WRITES_KEY, run: decrby },
  { name: 'incrbyfloat', arity: 3, ...WRITES_KEY, run: incrbyfloat },
];
