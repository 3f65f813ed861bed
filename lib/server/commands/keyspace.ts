import { scanKeys } from '../../cache/internals';
import type { Entries } from '../data/entries';
import { Glob } from '../data/glob';
import { integerOf } from '../data/integers';
import { bytesOfKey, keyOf } from '../data/keys';
import type { Bytes } from '../protocol/bytes';
import { ReplyError, syntaxError } from '../protocol/errors';
import { OK, type Reply, array, arrayOf, bulk, integer, status } from '../protocol/replies';
import type { Session } from '../session';
import { type Command, READS_KEY, READS_KEYS, WRITES_KEYS, wordOf } from './command';

const DEFAULT_COUNT = 10;
/** So that a SCAN ends soon even if it finds nothing. */
const MOST_BATCHES = 32;
const LARGEST_CURSOR = 2 ** 32 - 1;

/** Throws for a key that is too long, before any of them is changed. */
function checkedKeys(entries: Entries, args: readonly Bytes[]): string[] {
  const keys = args.slice(1).map(keyOf);
  return keys.length === 1 ? keys : keys.filter((key) => entries.has(key));
}

function del({ entries }: Session, args: readonly Bytes[]): Reply {
  return integer(checkedKeys(entries, args).filter((key) => entries.delete(key)).length);
}

function exists({ entries }: Session, args: readonly Bytes[]): Reply {
  return integer(args.slice(1).filter((key) => entries.has(keyOf(key))).length);
}

function type({ entries }: Session, args: readonly Bytes[]): Reply {
  return status(entries.has(keyOf(args[1])) ? 'string' : 'none');
}

function* matching(keys: Iterable<string>, glob: Glob | undefined): Iterable<Bytes> {
  for (const key of keys) {
    const bytes = bytesOfKey(key);
    if (bytes !== undefined && (glob === undefined || glob.matches(bytes))) yield bytes;
  }
}

function keys({ database }: Session, args: readonly Bytes[]): Reply {
  const glob = new Glob(args[1]);
  return arrayOf(matching(database.store.keys({ prefix: glob.prefix }), glob), bulk);
}

function parseScanOptions(args: readonly Bytes[]): { glob?: Glob; count: number; type: string } {
  let [count, type] = [DEFAULT_COUNT, 'string'];
  let pattern: Bytes | undefined;
  for (let at = 2; at < args.length; at += 2) {
    const word = at + 1 < args.length ? wordOf(args[at]) : undefined;
    if (word === 'match') pattern = args[at + 1];
    else if (word === 'type') type = wordOf(args[at + 1]);
    else if (word === 'count') count = Number(integerOf(args[at + 1]));
    else throw syntaxError();
    if (count < 1) throw syntaxError();
  }
  return { glob: pattern === undefined ? undefined : new Glob(pattern), count, type };
}

function scan({ database }: Session, args: readonly Bytes[]): Reply {
  if (!/^\d{1,20}$/.test(args[1]) || BigInt(args[1]) >= 2n ** 64n)
    throw new ReplyError('ERR invalid cursor');
  const { glob, count, type } = parseScanOptions(args);
  let cursor = Number(args[1]);
  if (type !== 'string' || cursor > LARGEST_CURSOR) return array([bulk('0'), array([])]);
  const found: string[] = [];
  for (let batches = 0; batches < MOST_BATCHES && found.length < count; batches++) {
    const batch = scanKeys(database.store, glob?.prefix ?? '', cursor);
    for (const key of batch.keys) found.push(key);
    cursor = batch.cursor;
    if (cursor === 0) break;
  }
  return array([bulk(String(cursor)), arrayOf(matching(found, glob), bulk)]);
}

function dbsize({ database }: Session): Reply {
  return integer(database.store.size);
}

// Clearing is immediate, so SYNC and ASYNC do the same.
function checkFlushMode(args: readonly Bytes[]): void {
  if (args.length > 2 || !['sync', 'async'].includes(wordOf(args[1] ?? 'sync')))
    throw syntaxError();
}

function flushdb({ entries }: Session, args: readonly Bytes[]): Reply {
  checkFlushMode(args);
  entries.clear();
  return OK;
}

function flushall({ context: { cache }, frozenTime }: Session, args: readonly Bytes[]): Reply {
  checkFlushMode(args);
  for (const name of Object.keys(cache.stats().tenants)) cache.tenant(name).clear();
  frozenTime?.forgetAll();
  return OK;
}

export const KEYSPACE_COMMANDS: readonly Command[] = [
  { name: 'del', arity: -2, ...WRITES_KEYS, run: del },
  { name: 'unlink', arity: -2, ...WRITES_KEYS, run: del },
  { name: 'exists', arity: -2, ...READS_KEYS, run: exists },
  { name: 'type', arity: 2, ...READS_KEY, run: type },
  { name: 'keys', arity: 2, access: 'readonly', run: keys },
  { name: 'scan', arity: -2, access: 'readonly', run: scan },
  { name: 'dbsize', arity: 1, access: 'readonly', run: dbsize },
  { name: 'flushdb', arity: -1, access: 'write', run: flushdb },
  { name: 'flushall', arity: -1, access: 'write', run: flushall },
];
