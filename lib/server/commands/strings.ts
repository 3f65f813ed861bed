import { defaultTtlOf } from '../../cache/internals';
import { keyOf } from '../data/keys';
import { isAbsolute, positiveLifetimeOf } from '../data/lifetimes';
import { LEAVE, swap } from '../data/swap';
import { bytesIfAny, bytesOf, valueOf } from '../data/values';
import type { Bytes } from '../protocol/bytes';
import { OK, type Reply, arrayOf, bulkOrNull, integer } from '../protocol/replies';
import type { Handler, Session } from '../session';
import { type Command, READS_KEY, READS_KEYS, WRITES_KEY } from './command';
import { type WriteOptions, pairsOf, parseWriteOptions, ttlOf } from './write-arguments';

function get({ entries, protocol }: Session, args: readonly Bytes[]): Reply {
  return bulkOrNull(bytesOf(entries.get(keyOf(args[1]))), protocol);
}

function mget({ entries, protocol }: Session, args: readonly Bytes[]): Reply {
  return arrayOf(args.slice(1), (key) => bulkOrNull(bytesIfAny(entries.get(keyOf(key))), protocol));
}

function strlen({ entries }: Session, args: readonly Bytes[]): Reply {
  return integer(bytesOf(entries.get(keyOf(args[1])))?.length ?? 0);
}

function setWith(session: Session, args: readonly Bytes[], options: WriteOptions): Reply {
  const { entries, frozenTime } = session;
  const { condition, returnsOld, expiry } = options;
  if (isAbsolute(expiry) && frozenTime === undefined)
    return session.withFrozenTime(() => setWith(session, args, options));
  const [ttl, key, value] = [
    ttlOf(options, 'set', frozenTime?.now),
    keyOf(args[1]),
    valueOf(args[2]),
  ];
  const needsOld = returnsOld || condition === 'xx' || expiry === 'keepttl';
  if (!needsOld && (ttl === undefined || ttl > 0)) {
    if (condition === undefined) entries.set(key, value, { ttl });
    else if (!entries.add(key, value, { ttl })) return bulkOrNull(undefined, session.protocol);
    return OK;
  }

  let old: Bytes | undefined;
  const lifetime = expiry === 'keepttl' ? undefined : (ttl ?? defaultTtlOf(session.database.store));
  const wasWritten = swap(entries, key, lifetime, (current) => {
    if (returnsOld) old = bytesOf(current);
    return condition === (current === undefined ? 'xx' : 'nx') ? LEAVE : value;
  });
  return wasWritten && !returnsOld ? OK : bulkOrNull(old, session.protocol);
}

function set(session: Session, args: readonly Bytes[]): Reply {
  if (args.length > 3) return setWith(session, args, parseWriteOptions(args, 'set'));
  session.entries.set(keyOf(args[1]), valueOf(args[2]));
  return OK;
}

function getset(session: Session, args: readonly Bytes[]): Reply {
  return setWith(session, args, { returnsOld: true });
}

function setFor(form: 'ex' | 'px'): Handler {
  return ({ entries }, args) => {
    const ttl = positiveLifetimeOf(args[2], form, form === 'ex' ? 'setex' : 'psetex');
    entries.set(keyOf(args[1]), valueOf(args[3]), { ttl });
    return OK;
  };
}

function setnx({ entries }: Session, args: readonly Bytes[]): Reply {
  return integer(Number(entries.add(keyOf(args[1]), valueOf(args[2]))));
}

function mset({ entries }: Session, args: readonly Bytes[]): Reply {
  entries.setMany(pairsOf(args));
  return OK;
}

/** If the value has no form for clients, this throws and leaves the entry unchanged. */
function getWithLifetime({ entries, protocol }: Session, key: string, ttl: number): Reply {
  let bytes: Bytes | undefined;
  swap(entries, key, ttl, (current) => {
    bytes = bytesOf(current);
    return current;
  });
  return bulkOrNull(bytes, protocol);
}

function getex(session: Session, args: readonly Bytes[]): Reply {
  const options = parseWriteOptions(args, 'getex');
  const key = keyOf(args[1]);
  if (options.expiry === undefined) return get(session, args);
  if (isAbsolute(options.expiry) && session.frozenTime === undefined)
    return session.withFrozenTime(() => getex(session, args));
  let ttl: number;
  try {
    ttl = ttlOf(options, 'getex', session.frozenTime?.now) ?? Infinity;
  } catch (error) {
    // Redis looks at the time only once it has found the key.
    if (session.entries.has(key)) throw error;
    return bulkOrNull(undefined, session.protocol);
  }
  return getWithLifetime(session, key, ttl);
}

function getdel(session: Session, args: readonly Bytes[]): Reply {
  return getWithLifetime(session, keyOf(args[1]), 0);
}

function append({ entries }: Session, args: readonly Bytes[]): Reply {
  let whole: Bytes = '';
  entries.update(keyOf(args[1]), (current) => {
    whole = (bytesOf(current) ?? '') + args[2];
    return valueOf(whole);
  });
  return integer(whole.length);
}

export const STRING_COMMANDS: readonly Command[] = [
  { name: 'get', arity: 2, ...READS_KEY, run: get },
  { name: 'mget', arity: -2, ...READS_KEYS, run: mget },
  { name: 'strlen', arity: 2, ...READS_KEY, run: strlen },
  { name: 'set', arity: -3, ...WRITES_KEY, run: set },
  { name: 'getset', arity: 3, ...WRITES_KEY, run: getset },
  { name: 'setex', arity: 4, ...WRITES_KEY, run: setFor('ex') },
  { name: 'psetex', arity: 4, ...WRITES_KEY, run: setFor('px') },
  { name: 'setnx', arity: 3, ...WRITES_KEY, run: setnx },
  { name: 'mset', arity: -3, access: 'write', keys: [1, -1, 2], run: mset },
  { name: 'getex', arity: -2, ...WRITES_KEY, run: getex },
  { name: 'getdel', arity: 2, ...WRITES_KEY, run: getdel },
  { name: 'append', arity: 3, ...WRITES_KEY, run: append },
];
