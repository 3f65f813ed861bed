import type { Entries } from '../data/entries';
import { keyOf } from '../data/keys';
import { type TimeForm, isAbsolute, lifetimeOf } from '../data/lifetimes';
import { LEAVE, swap } from '../data/swap';
import type { Bytes } from '../protocol/bytes';
import { ReplyError, excerpt } from '../protocol/errors';
import { type Reply, integer } from '../protocol/replies';
import type { Handler, Session } from '../session';
import { type Command, READS_KEY, WRITES_KEY, wordOf } from './command';

/** In whole milliseconds. `remaining` is `Infinity` for a key that does not expire. */
type Condition = (remaining: number, wanted: number) => boolean;

const CONDITIONS: ReadonlyMap<string, Condition> = new Map<string, Condition>([
  ['nx', (remaining) => remaining === Infinity],
  ['xx', (remaining) => remaining !== Infinity],
  ['gt', (remaining, wanted) => wanted > remaining],
  ['lt', (remaining, wanted) => wanted < remaining],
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
  entries: Entries,
  key: string,
  ttl: number,
  allows: (remaining: number) => boolean,
): Reply {
  const wasChanged = swap(entries, key, ttl, (current) => {
    const remaining = current === undefined ? undefined : entries.remainingTtl(key);
    return remaining !== undefined && allows(remaining) ? current : LEAVE;
  });
  return integer(Number(wasChanged));
}

function expireCommand(name: string, form: TimeForm): Command {
  const expire = ({ entries, frozenTime }: Session, args: readonly Bytes[]): Reply => {
    const conditions = args.length > 3 ? conditionsOf(args) : undefined;
    const [ttl, key] = [lifetimeOf(args[2], form, name, frozenTime?.now), keyOf(args[1])];
    if (conditions === undefined)
      return integer(Number(ttl > 0 ? entries.touch(key, { ttl }) : entries.delete(key)));
    return expireIf(entries, key, ttl, (left) => conditions.every((holds) => holds(left, ttl)));
  };
  // Only in frozen time are deadlines whole milliseconds, which can be given twice and compare
  // equal.
  const run = (session: Session, args: readonly Bytes[]): Reply =>
    isAbsolute(form) || args.length > 3
      ? session.withFrozenTime(() => expire(session, args))
      : expire(session, args);
  return { name, arity: -3, ...WRITES_KEY, run };
}

function persist({ entries }: Session, args: readonly Bytes[]): Reply {
  return expireIf(entries, keyOf(args[1]), Infinity, Number.isFinite);
}

/** The key's remaining time plus `start`, in units of so many milliseconds. */
function timeReply({ entries }: Session, key: Bytes, start: number, unit: number): Reply {
  const remaining = entries.remainingTtl(keyOf(key));
  if (remaining === undefined) return integer(-2);
  return integer(remaining === Infinity ? -1 : Math.round((start + remaining) / unit));
}

function ttlCommand(name: string, unit: number): Command {
  const run: Handler = (session, args) => timeReply(session, args[1], 0, unit);
  return { name, arity: 2, ...READS_KEY, run };
}

function deadlineCommand(name: string, unit: number): Command {
  const run: Handler = (session, args) =>
    session.withFrozenTime(({ now }) => timeReply(session, args[1], now, unit));
  return { name, arity: 2, ...READS_KEY, run };
}

export const EXPIRY_COMMANDS: readonly Command[] = [
  expireCommand('expire', 'ex'),
  expireCommand('pexpire', 'px'),
  expireCommand('expireat', 'exat'),
  expireCommand('pexpireat', 'pxat'),
  { name: 'persist', arity: 2, ...WRITES_KEY, run: persist },
  ttlCommand('ttl', 1000),
  ttlCommand('pttl', 1),
  deadlineCommand('expiretime', 1000),
  deadlineCommand('pexpiretime', 1),
];
