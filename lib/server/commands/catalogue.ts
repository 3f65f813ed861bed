// COMMAND, by which clients learn what there is and where each command has its keys.
import * as reply from '../protocol/replies';
import type { Protocol, Reply } from '../protocol/replies';
import type { Handler } from '../session';
import { type Command, wordOf } from './command';

type Description = Omit<Command, 'run'>;

function describe({ name, arity, access, keys }: Description, protocol: Protocol): Reply {
  const none = reply.set([], protocol);
  return reply.array([
    reply.bulk(name),
    reply.integer(arity),
    reply.set(access ? [reply.status(access)] : [], protocol),
    ...(keys ?? [0, 0, 0]).map(reply.integer),
    // Categories, tips, key specifications and subcommands.
    ...[none, none, none, none],
  ]);
}

/** The commands that describe `others` and themselves. */
export function catalogueOf(others: readonly Command[]): Command[] {
  const known = new Map<string, Description>([['command', { name: 'command', arity: -1 }]]);
  for (const command of others) {
    const [name, subcommand] = command.name.split('|');
    known.set(name, subcommand === undefined ? command : { name, arity: -2 });
  }
  const info: Handler = ({ protocol }, args) =>
    reply.arrayOf(args.length > 2 ? args.slice(2) : known.keys(), (name) => {
      const command = known.get(wordOf(name));
      return command ? describe(command, protocol) : reply.bulkOrNull(undefined, protocol);
    });
  return [
    { name: 'command', arity: -1, run: info },
    { name: 'command|info', arity: -2, run: info },
    { name: 'command|count', arity: 2, run: () => reply.integer(known.size) },
    { name: 'command|list', arity: 2, run: () => reply.arrayOf(known.keys(), reply.bulk) },
    { name: 'command|docs', arity: -2, run: ({ protocol }) => reply.map({}, protocol) },
  ];
}
