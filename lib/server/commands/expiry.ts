import type { Store } from '../../cache/store';
import { keyOf } from '../data/keys';
import { type TimeForm, lifetimeOf, unixNow } from '../data/lifetimes';
import { LEAVE, swap } from '../data/swap';
import type { Bytes } from '../protocol/bytes';
import { ReplyError, excerpt } from '../protocol/errors';
import { type Reply, integer } from '../protocol/replies';
import type { Session } from '../session';
import { type Command, READS_KEY, WRITES_KEY, wordOf } from './command';

/** `remaining` is `Infinity` for a key that does not expire. */
type Condition = (remaining: number, wanted: number) => boolean;

// Redis counts whole milliseconds, so a deadline that is given twice is neither later nor earlier.
const CONDITIONS: ReadonlyMap<string, Condition> = new Map<string, Condition>([
  ['nx', (remaining) => remaining === Infinity],
  ['xx', (remaining) => remaining !== Infinity],
  ['gt', (remaining, wanted) => wanted - remaining >= 0.5],
  ['lt', (remaining, wanted) => remaining - wanted >= 0.5],
]);

function conditionsOf(args: readonly Bytes[]): Condition[] {
  const words = new Set<string>();
  for (const argument of args.slice(3)) {
    if (!CONDITIONS.has(wordOf(argument)))
      throw new ReplyError(`ERR Unsupported option ${excerpt(argument)}`);
    words.add(wordOf(argument));
  }
  if (words.has('nx') && words.size > 1)
    throw new ReplyError('ERR NX and XX, GT or LT options at the same time are not compatible');
  if (words.has('gt') && words.has('lt'))
    throw new ReplyError('ERR GT and LT options at the same time are not compatible');
  return [...words].map((word) => CONDITIONS.get(word) as Condition);
}

// The store's `update` compares values and not deadlines. So the condition is checked again if the
// value was replaced meanwhile, but not if only the deadline changed.
function expireIf(
  store: Store,
  key: string,
  ttl: number,
  allows: (remaining: number) => boolean,
): Reply {
  const wasChanged = swap(store, key, ttl, (current) => {
    const remaining = current === undefined ? undefined : store.remainingTtl(key);
    return remaining !== undefined && allows(remaining) ? current : LEAVE;
  });
  return integer(Number(wasChanged));
}

function expireCommand(name: string, form: TimeForm): Command {
  const run = ({ database: { store } }: Session, args: readonly Bytes[]): Reply => {
    const conditions = args.length > 3 ? conditionsOf(args) : undefined;
    const [ttl, key] = [lifetimeOf(args[2], form, name), keyOf(args[1])];
    if (conditions === undefined)
      return integer(Number(ttl > 0 ? store.touch(key, { ttl }) : store.delete(key)));
    return expireIf(store, key, ttl, (left) => conditions.every((holds) => holds(left, ttl)));
  };
  return { name, arity: -3, ...WRITES_KEY, run };
}

function persist({ database }: Session, args: readonly Bytes[]): Reply {
  return expireIf(database.store, keyOf(args[1]), Infinity, Number.isFinite);
}

function ttlCommand(name: string, present: (remaining: number) => number): Command {
  const run = ({ database }: Session, args: readonly Bytes[]): Reply => {
    const remaining = database.store.remainingTtl(keyOf(args[1]));
    if (remaining === undefined) return integer(-2);
    return integer(remaining === Infinity ? -1 : present(remaining));
  };
  return { name, arity: 2, ...READS_KEY, run };
}

// Rounds down, because the delay between reading the two clocks, both at the write and here, makes
// a deadline look later.
function deadlineOf(remaining: number): number {
  return Math.floor(unixNow() + remaining + 0.01);
}

export const EXPIRY_COMMANDS: readonly Command[] = [
  expireCommand('expire', 'ex'),
  expireCommand('pexpire', 'px'),
  expireCommand('expireat', 'exat'),
  expireCommand('pexpireat', 'pxat'),
  { name: 'persist', arity: 2, ...WRITES_KEY, run: persist },
  ttlCommand('ttl', (remaining) => Math.round(remaining / 1000)),
  ttlCommand('pttl', Math.ceil),
  ttlCommand('expiretime', (remaining) => Math.round(deadlineOf(remaining) / 1000)),
  ttlCommand('pexpiretime', deadlineOf),
];
