// What a command sees: its client's state, and what all clients of the thread share.
import type { TierCache } from '../cache/cache';
import { type Database, openDatabase } from './databases';
import type { Bytes } from './protocol/bytes';
import type { Protocol, Reply } from './protocol/replies';
import type { Upstream } from './upstream';

/** A promise only with an upstream. */
export type Outcome = Reply | Promise<Reply>;

/** `args[0]` is the command's name. */
export type Handler = (session: Session, args: readonly Bytes[]) => Outcome;

export interface Context {
  readonly cache: TierCache;
  readonly upstream: Upstream | undefined;
  readonly defaultDatabase: Database;
  /** Absent if there is no password. */
  readonly isPassword: ((attempt: Bytes) => boolean) | undefined;
  readonly counts: { clients: number; connections: number; commands: number; refusals: number };
}

export interface Transaction {
  readonly queue: { run: Handler; args: readonly Bytes[] }[];
  bytes: number;
  /** A command was refused, so `EXEC` will run none. */
  isSpoiled: boolean;
}

export class Session {
  readonly context: Context;
  readonly id: number;
  database: Database;
  isAuthenticated: boolean;
  protocol: Protocol = 2;
  name: Bytes = '';
  transaction: Transaction | undefined = undefined;
  hasQuit: boolean = false;

  constructor(context: Context, id: number) {
    this.context = context;
    this.id = id;
    this.database = context.defaultDatabase;
    this.isAuthenticated = context.isPassword === undefined;
  }

  /** Selects the tenant, and then calls `next`. */
  select(name: string, next: () => Outcome): Outcome {
    const enter = (database: Database): Outcome => {
      this.database = database;
      return next();
    };
    const opened = openDatabase(this.context.cache, this.context.upstream, name);
    return opened instanceof Promise ? opened.then(enter) : enter(opened);
  }

  reset(): void {
    this.database = this.context.defaultDatabase;
    this.isAuthenticated = this.context.isPassword === undefined;
    this.protocol = 2;
    this.name = '';
    this.transaction = undefined;
  }
}
